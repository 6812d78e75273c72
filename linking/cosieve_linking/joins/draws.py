"""Let every row draw terms, with the same random numbers for all rows.

In draw s, a row takes the term j with the least E(j, s) / A_ij², where E is exponential and depends
only on j and s. So it takes each term with the probability A_ij², as in the papers' importance
sampling, and two rows take the same term the more often, the closer they are (Moulton and Jiang,
2018). A row's sketch has a byte of the drawn term's hash for each draw of a round.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from cosieve_engine.analysis.chunks import mixed
from cosieve_engine.compiled.instructions import BLOCK, lower_block
from cosieve_engine.compiled.jit import I64, U32, Bytes, frozen, kernel, signed, unsigned
from cosieve_engine.compiled.strings import batches, starts_of
from cosieve_engine.progress import Progress
from cosieve_linking.vectors import Vectors

ROUND = BLOCK
"""The draws in a sketch."""

_CHANCES = 1 << 15
# The kernel compares logarithms, as whole numbers of such steps for each factor of two.
_STEPS = 1 << 12
_MANTISSAS = np.round(_STEPS * np.log2(1 + (np.arange(256) + 0.5) / 256)).astype(np.int64)
_TINIEST = 100 * _STEPS


class _Piece(NamedTuple):
    documents: I64
    rounds: range
    chances: U32
    """They travel with the piece, as a worker's NumPy might make other random numbers."""


def sketches_of(
    vectors: Vectors, documents: I64, rounds: range, threads: int | None, progress: Progress
) -> Bytes:
    """At [round, document, draw]."""
    sketches = np.empty((len(rounds), len(documents), ROUND), np.uint8)
    spans = list(batches(starts_of(vectors.lengths()[documents] + 1), 0, len(documents)))
    pieces = (_Piece(documents[start:stop], rounds, _chances()) for start, stop in spans)
    for (start, stop), drawn in zip(spans, vectors.map(_drawn, pieces, threads), strict=True):
        sketches[:, start:stop] = drawn
        progress("Drawing", stop, len(documents))
    return sketches


@cache
def _chances() -> U32:
    """The logarithms of E. A term's are a run of them, which starts where its hash says."""
    exponentials = np.random.default_rng(0).exponential(size=_CHANCES + ROUND)
    return np.asarray((_STEPS * (np.log2(exponentials) + 64)).astype(np.uint32) << np.uint32(8))


def _drawn(vectors: Vectors, piece: _Piece) -> Bytes:
    starts, terms, values = vectors.rows(piece.documents)
    out = np.empty((len(piece.rounds), len(piece.documents), ROUND), np.uint8)
    least, bits = np.empty(len(piece.rounds) * ROUND, np.uint32), values.view(np.int64)
    _draw(starts, terms, bits, frozen(piece.chances), piece.rounds.start, least, out)
    return out


@kernel
def _draw(
    starts: I64, terms: U32, bits: I64, chances: U32, first_round: int, least: U32, out: Bytes
) -> None:
    """`bits` are those of the weights. The term's byte is the lowest of each number compared."""
    for row in range(len(starts) - 1):
        for draw in range(unsigned(len(least))):
            least[draw] = 0xFFFFFFFF
        for position in range(unsigned(starts[row]), unsigned(starts[row + 1])):
            weight = bits[position]
            exponent, mantissa = (weight >> 52) & 0x7FF, unsigned((weight >> 44) & 0xFF)
            handicap = 2 * min((1024 - exponent) * _STEPS - _MANTISSAS[mantissa], _TINIEST)
            term = mixed(mixed(2 * signed(terms[position]) + (weight < 0) + 1))
            for round in range(len(out)):
                hash = signed(mixed(term + unsigned(first_round + round)) >> unsigned(32))
                start = hash >> 8 & (_CHANCES - 1)
                lower_block(least, ROUND * round, chances, start, handicap << 8 | hash >> 24)
        for round in range(len(out)):
            for draw in range(unsigned(ROUND)):
                out[round, row, draw] = least[unsigned(ROUND * round) + draw]
