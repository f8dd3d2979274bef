import pytest

from tests.config.site import Site


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)
