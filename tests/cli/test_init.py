import pytest
from typer.testing import CliRunner

from eppproxy.cli.main import app
from tests.outside import ROOT


def init(role, path):
    return CliRunner().invoke(app, ["init", role, "-c", str(path)])


@pytest.mark.parametrize("role", ["registry", "registrar"])
def test_it_writes_the_example_and_says_what_comes_next(tmp_path, role):
    result = init(role, tmp_path / "my proxy.yaml")

    assert result.exit_code == 0 and f"eppproxy check -c '{tmp_path}/my proxy.yaml'" in result.output
    assert (tmp_path / "my proxy.yaml").read_bytes() == (ROOT / f"config/{role}.yaml").read_bytes()


def test_it_never_overwrites_a_file_or_follows_a_link(tmp_path):
    (tmp_path / "mine").write_text("mine")
    (tmp_path / "empty").touch()
    (tmp_path / "link").symlink_to(tmp_path / "elsewhere")

    for name in ("mine", "empty", "link", "."):
        result = init("registry", tmp_path / name)
        assert result.exit_code == 1 and "already exists" in result.output

    assert {path.name: path.read_text() for path in tmp_path.iterdir() if path.exists()} == {
        "mine": "mine",
        "empty": "",
    }


def test_a_missing_folder_and_an_unknown_role_are_named(tmp_path):
    assert "there is no folder" in init("registry", tmp_path / "etc/eppproxy.yaml").output
    assert "registrar" in init("reseller", tmp_path / "eppproxy.yaml").output
    assert not list(tmp_path.iterdir())
