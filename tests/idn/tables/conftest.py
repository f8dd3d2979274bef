import pytest

from eppproxy.idn.tables import load_table


@pytest.fixture
def load(tmp_path):
    """Load a table from a file with this content, under a name that does not tell its format."""

    def load(content):
        path = tmp_path / "table"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_table(path)

    return load
