import pytest
from hypothesis import given
from hypothesis import strategies as st

from eppproxy.mail.address import AddressError, canonical, outside_uax31, to_ascii, validate

LONG_DOMAIN = f"{'a' * 63}.{'b' * 63}.{'c' * 61}"


@pytest.mark.parametrize(
    "address",
    [
        "麥克風@example.com",
        "a\u0300\u00e0@example.com",
        "Mike@Faß.DE",
        "mike@XN--FA-HIA.de",
        "mike@registry.test",
        "mike@mx--1.example",
        '"two words @ 麥"@example.com',
        r'"a\"b"@example.com',
        "é@[192.0.2.001]",
        "é@[ipv6:2001:db8::192.0.2.1]",
        "دعم@مثال.example",
        "é" * 32 + "@example.com",
        "a" * 64 + "@" + LONG_DOMAIN,
    ],
)
def test_valid(address):
    assert validate(address) is None


@pytest.mark.parametrize(
    ("address", "reason"),
    [
        ("secret", "local-part@domain"),
        ("secret@", "local-part@domain"),
        ("@secret.example", "local-part@domain"),
        ("secret..é@example.com", "doubled dot"),
        ("Secret <é@example.com>", "U+0020 (SPACE); give one bare address"),
        ("secret@example.com,b@example.com", "U+0040"),
        ("secret\n@example.com", "U+000A"),
        ("secret@example.com\n", "U+000A"),
        ("secret\ud800@example.com", "U+D800"),
        ('"secret"é@example.com', "badly quoted"),
        ('"secret\\é"@example.com', "badly quoted"),
        ("é" * 32 + "a@example.com", "65 octets"),
        ("a" * 64 + "@" + LONG_DOMAIN + "c", "255 octets"),
        ("a" * 64 + "@" + LONG_DOMAIN[:-7] + ".é", "255 octets"),
        ("a@secret.example.", "empty"),
        ("a@secret☃.example", "U+2603"),
        ("a@secretÉ.example", "U+00C9"),
        ("a@secret\u212a.example", "Form C"),
        ("a@secrete\u0301.example", "Form C"),
        ("a@secret.xn--a", "not allowed by IDNA2008"),
        ("a@1secret.مصر", "Bidi Rule 1"),
        ("secret@[192.0.2.256]", "address literal"),
        ("secret@[١.٢.٣.٤]", "address literal"),
        ("secret@[IPv6:fe80::1%eth0]", "address literal"),
        ("secret@[IPv6:1:2:3:4:5:6::8]", "address literal"),
        ("secret@[IPv6:192.0.2.1]", "address literal"),
    ],
)
def test_a_refusal_names_the_rule_and_not_the_address(address, reason):
    with pytest.raises(AddressError) as refusal:
        validate(address)

    assert reason in str(refusal.value)
    assert "secret" not in str(refusal.value).lower()


@pytest.mark.parametrize(
    ("address", "offender"),
    [
        ("a\u0300\u00e0@example.com", None),
        ("१२अजय+tag!@example.com", None),
        ("a@☃.example", None),
        ("é☃😀@example.com", "☃"),
        ('"a@\u00a0"@example.com', "\u00a0"),
        ("a\u202eb@example.com", "\u202e"),
        ("a\x85@example.com", "\x85"),
    ],
)
def test_uax31_judges_only_the_non_ascii_characters_of_the_local_part(address, offender):
    assert outside_uax31(address) == offender


@pytest.mark.parametrize(
    ("address", "stand_in"),
    [
        ("Mike@faß.de", "Mike@xn--fa-hia.de"),
        ('"a@b"@пример.рф', '"a@b"@xn--e1afmkfd.xn--p1ai'),
        ("Mike@EXAMPLE.com", "Mike@EXAMPLE.com"),
        ("REDACTED FOR PRIVACY", "REDACTED FOR PRIVACY"),
        ("é@example.com", None),
        ("a@☃.example", None),
        ("write to a@faß.de", None),
        ("faß.de", None),
    ],
)
def test_to_ascii(address, stand_in):
    assert to_ascii(address) == stand_in


def test_domains_compare_equal_in_either_form_and_local_parts_do_not():
    assert canonical("É@Faß.de") == canonical("É@XN--FA-HIA.DE") == "É@xn--fa-hia.de"
    assert canonical("a\u0300@example.com") != canonical("\u00e0@example.com")
    assert canonical("A@\u212a.EXAMPLE") == "A@\u212a.example"
    assert canonical("No Address") == "No Address"


PIECES = st.sampled_from(["a", "Z", "1", "é", "ß", "א", "\u200d", "\ud800", "xn--", *'.-"\\@[]: '])
PART = st.lists(PIECES | st.characters(), max_size=4).map("".join)


@given(PART, PART)
def test_any_text_keeps_its_local_part_and_its_mailbox(local_part, domain):
    address = f"a{local_part}@{domain}é.example"

    stand_in = to_ascii(address)

    assert canonical(address).rpartition("@")[0] == address.rpartition("@")[0]
    assert canonical(canonical(address)) == canonical(address)
    if stand_in is not None:
        validate(stand_in)
        assert stand_in.isascii()
        assert canonical(stand_in) == canonical(address)
