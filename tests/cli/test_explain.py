import pytest
from typer.testing import CliRunner

from eppproxy.cli.main import app
from eppproxy.sandbox import commands
from tests.link import EAI_20, connect

MIKE = "麥克風@example.com"


@pytest.fixture
def explain(tmp_path):
    def run(frame, client, registry, *options):
        path = tmp_path / "frame.xml"
        path.write_bytes(frame)
        return CliRunner().invoke(
            app, ["explain", str(path), "--client", client, "--registry", registry, *options]
        )

    return run


def changed(result, sign):
    return [line[1:].strip() for line in result.output.split("\n") if line.startswith(f"{sign}  ")]


def native_info(email, second):
    link = connect(EAI_20, EAI_20)
    link.create_contact("c01", email, second)
    return link.contact_info("c01").frame


def test_a_create_is_shown_as_a_diff_with_its_reasons(explain):
    frame = commands.create_contact("c01", MIKE, commands.second("eai-20", "mike@example.com"))

    result = explain(frame, "eai-20", "legacy")

    assert result.exit_code == 0
    assert changed(result, "+") == ["<contact:email>mike@example.com</contact:email>"]
    assert f"<contact:email>{MIKE}</contact:email>" in changed(result, "-")
    assert f"the store keeps: preferred address {MIKE}, other address mike@example.com" in result.output
    assert commands.AUTH_INFO not in result.output


def test_a_refusal_shows_the_answer_and_exits_3(explain):
    result = explain(commands.create_contact("c01", MIKE), "eai-15", "legacy")

    assert result.exit_code == 3
    assert "Refused with 2306. The registry gets nothing." in result.output
    assert "- The registry needs an ASCII address" in result.output


def test_a_frame_that_needs_no_change_is_said_to_be_relayed(explain):
    result = explain(commands.check("domain", "example.com"), "addlEmail", "legacy")

    assert result.output == "Relayed: the registry gets the frame byte for byte.\n"


def test_a_response_is_shown_as_the_client_would_get_it(explain):
    result = explain(native_info(MIKE, "mike@example.com"), "legacy", "eai-20")

    assert changed(result, "+") == ["<contact:email>mike@example.com</contact:email>"]
    assert explain(native_info(MIKE, None), "legacy", "eai-20").exit_code == 3


def test_an_update_is_applied_to_the_object_that_is_given(explain, tmp_path):
    frame = commands.update("contact", "c01", email="new@example.com")
    (tmp_path / "now.xml").write_bytes(native_info(MIKE, "mike@example.com"))

    assumed = explain(frame, "legacy", "eai-20")
    given = explain(frame, "legacy", "eai-20", "--current", str(tmp_path / "now.xml"))

    assert "byte for byte" in assumed.output and "--current" in assumed.output
    assert "<eai:email>new@example.com</eai:email>" in changed(given, "+")


def test_a_login_and_a_greeting_show_the_negotiation(explain):
    login = explain(commands.login(dialect="addlEmail"), "addlEmail", "eai-20")
    greeting = explain(connect().registry.connect().greeting(), "addlEmail", "legacy")

    assert changed(login, "+") == ["<extURI>urn:ietf:params:xml:ns:epp:eai-1.0</extURI>"]
    assert changed(greeting, "+") == ["<extURI>urn:ietf:params:xml:ns:epp:addlEmail-1.0</extURI>"]


def test_an_idn_create_gains_the_vendors_tag(explain):
    options = "--registry-idn", "verisign", "--table", "RUS=Cyrillic"

    result = explain(commands.create_domain("xn--e1afmkfd.example"), "legacy", "legacy", *options)

    assert any(line.endswith(">RUS</idnLang:tag>") for line in changed(result, "+"))
    assert "table RUS" in result.output


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--client-idn", "idn-1.0"], "--table"),
        (["--table", "es"], "es=tables/es.xml"),
        (["--table", "es=missing.xml"], "missing.xml"),
        (["--table", "x=Klingon"], "Klingon"),
        (["--route", "example"], "-c"),
    ],
)
def test_a_mistake_in_the_options_is_named(explain, options, said):
    result = explain(commands.hello(), "legacy", "legacy", *options)

    assert result.exit_code == 2
    assert said in result.output


@pytest.mark.parametrize("frame", [b"", b"not xml", b"<epp><command>"])
def test_a_file_that_is_no_frame_gets_2001(explain, frame):
    assert "Refused with 2001" in explain(frame, "legacy", "legacy").output
