import pytest
from typer.testing import CliRunner

from eppproxy.cli.main import app
from eppproxy.sandbox import commands
from eppproxy.sandbox.mappings import MAPPINGS
from eppproxy.sandbox.registry import Registry
from tests.link import EAI_20, connect
from tests.outside import shared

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


CREATE = commands.create_contact("c01", MIKE, commands.second("eai-20", "mike@example.com"))
SAVED = {
    "with its length": lambda frame: (len(frame) + 4).to_bytes(4, "big") + frame,
    "with a stale length": lambda frame: (len(frame) + 4).to_bytes(4, "big") + frame.replace(b"\n", b"\r\n"),
    "from an RFC": lambda frame: b"\r\n".join(b"   C:" + line for line in frame.split(b"\n")),
    "after a blank line": lambda frame: b"\xef\xbb\xbf\r\n" + frame,
    "by PowerShell": lambda frame: ("\nC: " + frame.decode().replace("\n", "\nC: ")).encode("utf-16"),
}


@pytest.mark.parametrize("save", SAVED.values(), ids=list(SAVED))
def test_a_frame_is_read_however_it_was_saved(explain, save):
    result = explain(save(CREATE), "eai-20", "legacy")

    assert (result.exit_code, result.stdout) == (0, explain(CREATE, "eai-20", "legacy").stdout)
    assert "The frame is read without" in result.stderr


@pytest.mark.parametrize("name", ["with-length.bin", "with-c-prefixes.xml", "after-blank-line.xml"])
def test_operators_own_files_are_explained(explain, name):
    result = explain(shared(f"data/operator-files/frame-{name}").read_bytes(), "eai-20", "legacy")

    assert changed(result, "+") == ["<contact:email>jose@example.net</contact:email>"]


@pytest.mark.parametrize("argument", [[], ["-"]])
def test_a_frame_may_come_on_standard_input(explain, argument):
    options = ["--client", "eai-20", "--registry", "legacy"]

    result = CliRunner().invoke(app, ["explain", *argument, *options], input=CREATE)

    assert (result.exit_code, result.output) == (0, explain(CREATE, "eai-20", "legacy").output)


def test_two_frames_or_a_missing_file_are_named(explain):
    missing = CliRunner().invoke(app, ["explain", "gone.xml", "--client", "legacy", "--registry", "legacy"])
    two = explain(CREATE + CREATE, "eai-20", "legacy")

    assert (missing.exit_code, two.exit_code) == (2, 2)
    assert "no such file" in missing.output and "more than one frame" in two.output


@pytest.mark.parametrize("mapping", MAPPINGS.values(), ids=list(MAPPINGS))
def test_the_mapping_is_told_from_the_frame(explain, mapping):
    result = explain(mapping.spell(CREATE), "eai-20", "legacy")
    refused = explain(mapping.spell(commands.create_contact("c01", MIKE)), "eai-15", "legacy")

    assert changed(result, "+") == ["<contact:email>mike@example.com</contact:email>"]
    assert f"the store keeps: preferred address {MIKE}" in result.output
    assert commands.AUTH_INFO not in result.output
    assert f'<epp xmlns="{mapping.envelope}">' in refused.output and refused.exit_code == 3


def test_an_unknown_envelope_and_a_withheld_offer_are_explained(explain):
    foreign = explain(CREATE.replace(b"urn:ietf:params:xml:ns:epp-1.0", b"urn:other"), "eai-20", "legacy")
    greeting = Registry().connect().greeting().replace(b"ns:contact-1.0", b"ns:person-1.0")

    assert "byte for byte" in foreign.output and "registry.namespaces.envelope" in foreign.output
    assert "does not offer addlEmail" in explain(greeting, "addlEmail", "legacy").output


@pytest.mark.parametrize("vendor", ["verisign", "afilias", "tango", "core", "ari"])
def test_every_vendor_can_be_the_registry(explain, vendor):
    options = "--registry-idn", vendor, "--table", "ru=Cyrillic"

    result = explain(commands.create_domain("xn--e1afmkfd.example"), "legacy", "legacy", *options)

    assert any(">ru<" in line or ">RUS<" in line for line in changed(result, "+"))
