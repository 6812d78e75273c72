"""How far one word can stand for another: as a slip of the pen, an initial or a part of a code."""

from cosieve_engine.compiled.instructions import count_bits
from cosieve_engine.compiled.jit import U32, U64, inline, subroutine, unsigned, view
from cosieve_linking.comparing.records import CODE, NUMBER, WORD, Lexicon


@view
def spelling(lexicon: Lexicon, word: int) -> U32:
    return lexicon.letters[lexicon.starts[word] : lexicon.starts[word + 1]]


@subroutine
def common_letters(one: U32, other: U32, places: U64) -> int:
    """The length of the longest common subsequence, after Hyyrö (2004). `one` has at most 64.

    `places` has 256 zeros, and is left so.
    """
    for place in range(len(one)):
        places[one[place] & 255] |= unsigned(1) << unsigned(place)
    unmatched = ~unsigned(0)
    for letter in other:
        matched = unmatched & places[letter & 255]
        unmatched = (unmatched + matched) | (unmatched - matched)
    for letter in one:
        places[letter & 255] = 0
    return count_bits(~unmatched)


@inline
def stands_at(part: U32, whole: U32, start: int) -> bool:
    if start + len(part) > len(whole):
        return False
    for place in range(len(part)):  # noqa: SIM110
        if part[place] != whole[start + place]:
            return False
    return True


@subroutine
def likeness(lexicon: Lexicon, one: int, other: int, places: U64) -> float:
    """From 0 to 1, for two different words."""
    short, long = spelling(lexicon, one), spelling(lexicon, other)
    if len(short) > len(long):
        one, other, short, long = other, one, long, short
    own_letters = count_bits(lexicon.letter_bits[one] & ~lexicon.letter_bits[other])
    if own_letters > 2:
        return 0.0
    if lexicon.kinds[one] != WORD or lexicon.kinds[other] != WORD:
        is_a_part = lexicon.kinds[other] == CODE or len(short) >= 6
        if is_a_part and len(short) >= 3 and not own_letters:
            for start in range(len(long) - len(short) + 1):
                if stands_at(short, long, start):
                    return 0.3 + 0.6 * len(short) / len(long)
        if lexicon.kinds[one] == NUMBER or len(short) < 5:
            return 0.0
        share = common_letters(short, long, places) / len(long)
        return 0.4 if share >= 0.75 else 0.0
    starts_alike = short[0] == long[0]
    if len(short) == 1:
        return 0.6 if starts_alike and short[0] < 0x2E80 else 0.0
    if len(long) - len(short) > 2 and not (starts_alike and not own_letters):
        return 0.0
    common = common_letters(short, long, places)
    edits = len(long) - common
    if edits == 1 and len(long) >= 4:
        return 0.85 if len(long) > 5 else 0.7
    if edits == 2 and len(long) >= 7:
        return 0.65
    if common == len(short) and starts_alike:  # An abbreviation.
        return 0.7 if stands_at(short, long, 0) else 0.5
    return 0.0
