import pytest
import trustme
import typer
from typer.testing import CliRunner

from eppproxy.cli.idn import idn

ROUTE = """
  {name}:
    listen: {{address: "127.0.0.1:{port}", certificate: proxy.pem, key: proxy.key, client_ca: ca.pem}}
    registry: {{address: "localhost:700", ca: ca.pem}}
"""
TABLES = """\
    idn:
      tables: {es: es.txt, latn: {script: Latin}, cyrl: {script: Cyrillic}}
      zones: {co.example: {grek: {script: Greek}}}
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("idn")
    authority = trustme.CA()
    certificate = authority.issue_cert("localhost")
    authority.cert_pem.write_to_path(folder / "ca.pem")
    certificate.cert_chain_pems[0].write_to_path(folder / "proxy.pem")
    certificate.private_key_pem.write_to_path(folder / "proxy.key")
    (folder / "proxy.key").chmod(0o600)
    (folder / "es.txt").write_text("U+0061..U+007A\nU+00F1\n")
    config = folder / "eppproxy.yaml"
    config.write_text(
        f"routes:{ROUTE.format(name='one', port=7700)}{TABLES}{ROUTE.format(name='two', port=7701)}"
    )
    app = typer.Typer()
    app.command()(idn)
    return lambda *arguments: CliRunner().invoke(app, [*arguments, "-c", str(config)])


@pytest.mark.parametrize("name", ["café.example", "XN--CAF-DMA.example."])
def test_both_labels_and_every_verdict(run, name):
    result = run(name)

    assert result.exit_code == 0
    assert result.stdout.splitlines() == [
        "A-label  xn--caf-dma",
        "U-label  café",
        "zone     example",
        "",
        "route one",
        "  es    refuses  U+00E9 (LATIN SMALL LETTER E WITH ACUTE) at position 4 is not in the table",
        "  latn  admits   every code point is used in Latin",
        "  cyrl  refuses  U+0063 (LATIN SMALL LETTER C) at position 1 is not Cyrillic",
        "  The first table that admits it is latn.",
        "",
        "route two",
        "  No table is configured for this zone.",
    ]


def test_a_zone_has_its_own_tables(run):
    assert run("δοκιμή.co.example").exit_code == 0

    result = run("café.co.example")

    assert result.exit_code == 4
    assert "No table admits it." in result.stdout


def test_one_route(run):
    result = run("δοκιμή.example", "--route", "two")

    assert result.exit_code == 0
    assert "route one" not in result.stdout


def test_an_unknown_route(run):
    result = run("café.example", "--route", "three")

    assert result.exit_code == 2
    assert "three" in result.output


def test_an_ascii_label_needs_no_table(run):
    result = run("example.рф")

    assert result.exit_code == 0
    assert "needs no table" in result.stdout


def test_an_invalid_name_gets_its_reason_and_the_likely_spelling(run):
    result = run("Пример。рф")

    assert result.exit_code == 3
    assert "U+041F" in result.output
    assert "Did you mean пример.рф?" in result.output
    assert "Did you mean" not in run("☃.example").output


def test_a_name_typed_in_an_ascii_locale(run):
    assert "xn--e1afmkfd" in run("пример.example".encode().decode("ascii", "surrogateescape")).output
