import pytest

from tests.store.databases import database, postgres, postgresql, sqlite

__all__ = ["database", "postgres", "postgresql", "sqlite"]


@pytest.fixture
def store(database):
    return database.open()
