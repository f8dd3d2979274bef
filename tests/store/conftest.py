import pytest

from tests.store.databases import database, postgres, postgresql, sqlite
from tests.store.operator import Operator

__all__ = ["database", "postgres", "postgresql", "sqlite"]


@pytest.fixture
def store(database):
    return database.open()


@pytest.fixture
def operator(database, tmp_path):
    return Operator(database, tmp_path)
