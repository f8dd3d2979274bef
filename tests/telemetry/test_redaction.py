"""What a trace may show of a frame."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eppproxy.sandbox import commands
from eppproxy.telemetry.redaction import LARGEST_FRAME, MASK, MOST_PARTS, Redactor

SECRET = "Zq7-hush-K9"
LOGIN_SEC = "urn:ietf:params:xml:ns:epp:loginSec-1.0"


def epp(inside):
    return f'<epp xmlns="urn:ietf:params:xml:ns:epp-1.0">{inside}</epp>'


def error(inside):
    return epp(f'<response><result code="2200">{inside}</result></response>')


def shown(*frames, addresses=False):
    """Return the last frame of an exchange."""
    frames = [frame.encode() if isinstance(frame, str) else frame for frame in frames]
    [text] = Redactor(frames, addresses=addresses).frame(frames[-1]).values()
    return text


@pytest.mark.parametrize(
    "inside",
    [
        "<pw>{}</pw>",
        "<newPW>{}</newPW>",
        '<x:pw xmlns:x="urn:other" roid="R1-X">{}</x:pw>',
        '<authInfo xmlns="http://www.nic.cz/xml/epp/contact-1.6">{}</authInfo>',
        "<authInfo><ext><anything>{}</anything></ext></authInfo>",
        '<authInfo><ext><a b="{}"/></ext></authInfo>',
        "<authInfo><null/>{}</authInfo>",
        f'<s:any xmlns:s="{LOGIN_SEC}"><s:thing>{{}}</s:thing></s:any>',
        "<pw><![CDATA[{}]]></pw>",
        "<pw>Zq7-<!-- -->hush-K9</pw>",
        "<pw>&#x5A;q7-hush-K9</pw>",
        "<!-- <pw>{}</pw> -->",
        "<?note {}?>",
        "<allocationToken>{}</allocationToken>",
        "<AUTHINFO>{}</AUTHINFO>",
        '<login password="{}"/>',
        '<item key="Password">{}</item>',
        "<item><key>auth_code</key><value>{}</value></item>",
        "<msg>&lt;domain:pw&gt;{}&lt;/domain:pw&gt;</msg>",
        "<msg>Your new auth code: {}</msg>",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "iso-8859-1"])
def test_a_secret_is_masked_however_it_is_written(inside, encoding):
    head = f'<?xml version="1.0" encoding="{encoding}"?><!-- {SECRET} -->'
    frame = head + epp(f"<clTRID>visible</clTRID>{inside.format(SECRET)}") + f"<!-- {SECRET} -->"

    text = shown(frame.encode(encoding), addresses=True)

    assert "<clTRID>visible</clTRID>" in text
    assert "hush" not in text


@pytest.mark.parametrize(
    "quotation",
    [
        f"<msg>{SECRET} is wrong</msg>",
        f"<msg>'{SECRET.upper()}' is wrong</msg>",
        f"<msg>{SECRET[:8]}... is wrong</msg>",
        f'<extValue><value><undef a="{SECRET[2:]}"/></value><reason>is wrong</reason></extValue>',
    ],
)
def test_an_error_cannot_quote_the_commands_secret(quotation):
    text = shown(commands.login(password=SECRET), error(quotation))

    assert "is wrong" in text and 'code="2200"' in text
    assert "hush" not in text.lower()


def test_an_error_about_a_frame_that_cannot_be_read_shows_only_its_code():
    text = shown(commands.login(password=SECRET)[:-9], error(f"<msg>near {SECRET}</msg>"))

    assert 'code="2200"' in text and f"<msg>{MASK}</msg>" in text


@pytest.mark.parametrize(
    ("frame", "reason"),
    [
        (epp(f"<pw>{SECRET}"), "not well-formed"),
        (epp(f"<pw>&{SECRET};</pw>"), "not well-formed"),
        (epp(f"<hush:pw>{SECRET}</hush:pw>"), "not well-formed"),
        ("", "not well-formed"),
        (f'<!DOCTYPE epp [<!ENTITY e "{SECRET}">]>' + epp("<a>&e;</a>"), "DOCTYPE"),
        (epp("<a>" * 150 + "</a>" * 150), "nested"),
        (epp(" " * LARGEST_FRAME), "bytes"),
        (epp("<a/>" * MOST_PARTS), "elements"),
    ],
    ids=range(8),
)
def test_a_frame_that_cannot_be_masked_is_withheld(frame, reason):
    result = Redactor([frame.encode()]).frame(frame.encode())

    assert list(result) == ["withheld"]
    assert reason in result["withheld"] and "hush" not in result["withheld"]


def test_addresses_are_numbered_alike_on_both_sides_unless_asked_for():
    came = commands.create_contact(
        "c1", "mike@example.com", commands.second("addlEmail", "麥克風@example.com")
    )
    went = commands.create_contact("c1", "mike@example.com")
    redactor = Redactor([came, went])

    before, after = redactor.frame(came)["xml"], redactor.frame(went)["xml"]

    assert "[address 1]" in before and "[address 2, not ASCII]" in before
    assert "[address 1]" in after and "[address 2" not in after
    assert "example.com" not in before + after
    assert "麥克風@example.com" in shown(came, addresses=True)


@pytest.mark.parametrize(
    "inside",
    [
        "<notifyEmail>hush</notifyEmail>",
        "<msg>write to hush&#64;example.com</msg>",
        "<msg>hush<!-- -->@example.com</msg>",
        '<msg>"hush hush"@example.com</msg>',
        '<a href="mailto:hush@example.com"/>',
        '<a code="hush@example.com"/>',
        "<a><b/>hush@example.com</a>",
    ],
)
def test_an_address_is_masked_wherever_it_stands(inside):
    assert "hush" not in shown(epp(inside))
    assert "hush" in shown(epp(inside), addresses=True)


def test_the_rest_of_a_frame_is_shown():
    text = shown(commands.create_domain("token.example", cl_trid="pin-1"))

    assert ">token.example<" in text and ">pin-1<" in text
    assert text.count(MASK) == 1
    assert LOGIN_SEC in shown(epp(f"<extURI>{LOGIN_SEC}</extURI><passport>P1</passport>"))


@settings(max_examples=50)
@given(st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=16))
def test_no_password_survives_in_a_login_or_its_echo(tail):
    references = "".join(f"&#{ord(each)};" for each in "hush" + tail)
    login, echo = epp(f"<login><pw>{references}</pw></login>"), error(f"<msg>bad: {references}.</msg>")

    assert "hush" not in shown(echo, login, addresses=True) + shown(login, echo, addresses=True)
