from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from eppproxy.epp.framing import Deframer, FramingError, pack

LIMIT = 64
frames = st.binary(max_size=LIMIT - 4)
cuts = st.lists(st.integers(0, 400))


def deframe(stream, cuts=()):
    """Return the frames, and whether the stream was refused."""
    deframer, found = Deframer(LIMIT), []
    edges = [0, *sorted(cuts), None]
    try:
        for start, end in pairwise(edges):
            deframer.feed(stream[start:end])
            found.extend(iter(deframer.take, None))
            assert len(deframer) < LIMIT
    except FramingError:
        return found, True
    return found, False


@given(st.lists(frames), cuts)
def test_frames_come_out_as_they_went_in_whatever_the_split(sent, cuts):
    assert deframe(b"".join(map(pack, sent)), cuts) == (sent, False)


@given(st.lists(frames.map(pack) | st.binary(max_size=6)).map(b"".join), cuts)
def test_any_bytes_give_the_same_frames_in_any_split_and_none_is_skipped(stream, cuts):
    found, refused = deframe(stream, cuts)

    assert (found, refused) == deframe(stream)
    assert stream.startswith(b"".join(map(pack, found)))


@given(st.lists(frames, max_size=3), st.integers(0, 3) | st.integers(LIMIT + 1, 2**32 - 1), cuts)
def test_a_bad_length_is_refused_from_the_header_alone(sent, length, cuts):
    assert deframe(b"".join(map(pack, sent)) + length.to_bytes(4, "big"), cuts) == (sent, True)
