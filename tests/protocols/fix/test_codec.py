"""Cutting a stream into FIX messages, and encoding fields."""

from hypothesis import given
from hypothesis import strategies as st

from openbell.protocols.fix.codec import FixFramer, Garbled, TooLong
from openbell.protocols.fix.writing import encode
from tests.support.fix import framed


def parsed(chunks):
    framer, messages = FixFramer(), []
    for chunk in chunks:
        framer.feed(chunk)
        while True:
            try:
                if (found := framer.next()) is None:
                    break
                messages.append(found.fields)
            except Garbled:
                pass
            except TooLong:
                return [*messages, "too long"]
    return messages


GOOD = framed("35=0|112=x|")
CHUNKS = [GOOD, GOOD[:-4] + b"000\x01", GOOD[:20], b"8", b"8=FI", b"8=FIX.4.2\x019=9999\x01"]


@given(st.lists(st.sampled_from(CHUNKS) | st.binary(max_size=50)), st.integers(1, 40))
def test_where_a_stream_is_cut_makes_no_difference(chunks, step):
    stream = b"".join(chunks)
    assert parsed(stream[at : at + step] for at in range(0, len(stream), step)) == parsed([stream])


def test_a_data_field_may_hold_the_delimiter():
    assert parsed([framed("35=A|95=8|96=a|10=1|b|98=0|")]) == [
        [(35, "A"), (95, "8"), (96, "a\x0110=1\x01b"), (98, "0")]
    ]


def test_no_value_adds_a_field():
    assert encode([(11, "a\x0139=2"), (58, "")]) == b"11=a?39=2\x01"
