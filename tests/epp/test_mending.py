import pytest
from hypothesis import given
from hypothesis import strategies as st

from eppproxy.epp import mending

FRAME = (
    '<?xml version="1.0" encoding="{encoding}"?><epp xmlns="urn:e"><response><result code="1000"/>'
    "<resData><c:name xmlns:c='urn:c' c:at='a&amp;b'>{name}</c:name><!-- a & b --></resData></response></epp>"
)


def frame(name, encoding="UTF-8"):
    return FRAME.format(name=name, encoding=encoding).encode(encoding)


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16", "UTF-16BE", "ISO-8859-2"])
def test_text_survives_in_any_encoding_and_the_bytes_stay_until_an_edit(encoding):
    raw = frame("Łódź\f&amp; <![CDATA[<&]]> &nbsp; &#x141;", encoding)

    response = mending.read(raw, {})

    assert (response.broken, bool(response.mended), response.code) == ("", True, 1000)
    assert response.data.text == "Łódź & <& &nbsp; Ł"
    assert response.data.get("{urn:c}at") == "a&b"
    assert bytes(response) == raw


@given(st.text("<>&; a=\"'é]", min_size=1, max_size=12))
def test_unescaped_text_is_read_as_it_was_written(name):
    response = mending.read(frame(name), {})

    assert (response.broken, response.data.text) == ("", name)


def test_a_prefix_takes_the_meaning_that_it_has_elsewhere_or_its_customary_one():
    raw = frame("x").replace(b"</resData>", b"<c:more/><d:name/><z:other/></resData>")

    tags = [each.tag for each in mending.read(raw, {"c": "urn:no", "d": "urn:d"}).part("resData")[2:]]

    assert tags == ["{urn:c}more", "{urn:d}name", "{urn:eppproxy:undeclared:z}other"]


@pytest.mark.parametrize(
    "raw", [b"", b"\0", frame("x")[:-20], frame("</a>"), frame("<!--"), frame("<z:email/>")]
)
def test_what_would_need_a_guess_stays_broken(raw):
    assert mending.read(raw, {}).broken
