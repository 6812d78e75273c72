from hypothesis import example, given
from hypothesis import strategies as st

from cosieve_sources.decoding.encodings import _is_plainly_utf8

PIECES = [b"a", b"\xc3", b"\xa9", b"\xe2\x80", b"\xed\xa0\x80", "é".encode(), "😀".encode()]


@given(st.lists(st.sampled_from(PIECES), max_size=6).map(b"".join))
@example(b"\xc3a\xa9")
def test_the_shortcut_agrees_with_the_decoder(odd):
    raw = "ï".encode() + b"a" * 500 + odd
    assert _is_plainly_utf8(raw) == ("\ufffd" not in raw.decode(errors="replace"))
