from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from eppproxy.net.streams.proxyheader import LONGEST, End, Ends, HeaderError, build, measure, parse

V2 = bytes.fromhex("0d0a0d0a000d0a515549540a")
ends = st.builds(End.of, st.ip_addresses().map(str), st.integers(0, 65535))
headers = st.builds(build, st.sampled_from([1, 2]), st.none() | st.builds(Ends, ends, ends))


@pytest.mark.parametrize(
    "header",
    [
        b"PROXY TCP4 192.0.2.1 192.0.2.2 56324 700\r\n",
        V2 + bytes.fromhex("21 11 000c c0000201 c0000202 dc04 02bc"),
    ],
)
def test_known_headers_read_and_are_written_the_same(header):
    known = Ends(End.of("192.0.2.1", 56324), End.of("192.0.2.2", 700))

    assert parse(header) == known
    assert build(2 if header.startswith(V2) else 1, known) == header


def test_extensions_of_version_2_are_skipped():
    header = V2 + bytes.fromhex("21 11 0011 c0000201 c0000202 dc04 02bc 04 0002 0000")

    assert measure(header + b"\x16\x03") == len(header)
    assert str(parse(header).source) == "192.0.2.1:56324"


@pytest.mark.parametrize(
    "data",
    [
        b"\x16\x03\x01",
        b"PROXY " + b"x" * 101,
        b"PROXY TCP4 192.0.2.1 192.0.2.2 65536 700\r\n",
        b"PROXY TCP4 2001:db8::1 192.0.2.2 1 700\r\n",
        b"PROXY TCP4 192.0.2.01 192.0.2.2 1 700\r\n",
        b"PROXY TCP4 192.0.2.1 192.0.2.2 1\r\n",
        V2 + bytes.fromhex("21 11 ffff"),
        V2 + bytes.fromhex("21 11 0004 c0000201"),
        V2 + bytes.fromhex("21 12 000c c0000201 c0000202 dc04 02bc"),
        V2 + bytes.fromhex("31 11 000c c0000201 c0000202 dc04 02bc"),
    ],
)
def test_a_malformed_header_is_refused(data):
    with pytest.raises(HeaderError):
        parse(data[: measure(data)])


@given(st.sampled_from([1, 2]), st.none() | st.builds(Ends, ends, ends), st.binary(max_size=20))
def test_any_header_in_any_split_reads_back_and_takes_nothing_after_it(version, given_ends, after):
    header = build(version, given_ends)

    assert all(measure(header[:cut]) in (None, len(header)) for cut in range(len(header)))
    assert measure(header + after) == len(header)
    assert parse(header) == given_ends


@given(headers, st.integers(0, 60), st.integers(0, 3), st.binary(max_size=8))
def test_a_damaged_header_is_read_or_refused_within_a_bound(header, at, lost, gained):
    data = (header[:at] + gained + header[at + lost :]).ljust(LONGEST, b"x")

    with suppress(HeaderError):
        size = measure(data)
        assert 0 < size <= LONGEST
        read = parse(data[:size])
        assert parse(build(2, read)) == read
