"""The compiled steps that follow the cleaning, which decide what the chunks are.

Each writes tokens in lower case, with a space after each. Without one, a chunk is a run of letters
and digits. They go by number, so that a kernel can be told which to use.
"""

from cosieve_engine.analysis import grams, technical
from cosieve_engine.compiled.jit import I64, Bytes, direct, inline, kernel
from cosieve_engine.compiled.strings import Strings

NO_TOKENIZER, TECHNICAL, GRAMS = range(3)
GROWTH = 1, technical.GROWTH, grams.GROWTH
"""For each: its tokens take at most so many times the bytes of a text and its end."""


@inline
def tokenize(tokenizer: int, text: Bytes, out: Bytes, size: int) -> int:
    """Write the tokens after the first `size` bytes of `out`. Returns its new size."""
    if tokenizer == TECHNICAL:
        return technical.technical_tokens(text, 0, len(text), out, size)
    return grams.words_and_grams(text, out, size)


@direct
@kernel
def tokenize_all(tokenizer: int, texts: Strings, out: Bytes, starts: I64) -> None:
    starts[0] = 0
    for number in range(len(starts) - 1):
        text = texts.data[texts.starts[number] : texts.starts[number + 1]]
        starts[number + 1] = tokenize(tokenizer, text, out, starts[number])
