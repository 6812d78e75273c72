"""A text of ASCII is first searched for the beginnings of closings, which must miss none."""

from hypothesis import given, settings
from hypothesis import strategies as st

from cosieve_engine.analysis import boilerplate


@settings(max_examples=400)
@given(st.from_regex(boilerplate._MAY_START_A_SIGNATURE, fullmatch=True))
def test_every_closing_is_found_by_its_beginning(line):
    assert boilerplate._MAY_HOLD_A_SIGNATURE.search(f"the end\n \t{line}")
