"""For each document of one side, the best of the other."""

import numpy as np

from cosieve_engine.analysis.grams import GRAM_MARK
from cosieve_engine.compiled.jit import I64
from cosieve_engine.compiled.strings import batches, starts_of
from cosieve_engine.progress import Progress
from cosieve_linking.joins.nearest import Search, nearest_of
from cosieve_linking.joins.nearest_search import NOBODY, Nearest
from cosieve_linking.vectors import Vectors
from cosieve_linking.vectors.unit_rows import TwoSides

_FIRST_CANDIDATES = 4
_MOST_CANDIDATES = 1024
_MOST_CELLS = 1 << 23
_TOLERANCE = 0.05  # Without it, each row that runs out of candidates would cost a round.


def two_sides(vectors: Vectors, left: I64, right: I64) -> TwoSides:
    """A term that only one side has cannot tell the candidates apart. A typo makes a rare term
    and spoils a whole word. So these three count less than in a search: terms of one side alone,
    rare terms, and whole words."""
    has_term, lengths = np.zeros((2, vectors.width), np.bool_), vectors.lengths()
    for side, documents in enumerate((left, right)):
        for start, stop in batches(starts_of(lengths[documents]), 0, len(documents)):
            has_term[side, vectors.rows(documents[start:stop]).terms] = True
    first = vectors.terms.data[vectors.terms.starts[: vectors.width]]
    is_word = (first != ord(GRAM_MARK)) & (first > ord("9"))
    scales = np.where(is_word, 0.5, 1.0) * np.where(has_term.all(axis=0), 1.0, 0.5)
    return TwoSides((scales * vectors.term_factors**-0.3).astype(np.float32))


def one_to_one(
    vectors: Vectors, left: I64, right: I64, search: Search, threads: int | None, progress: Progress
) -> Nearest:
    """The best pairs go first. A row whose candidates are all taken looks among the free again."""
    chosen = Nearest(np.full((len(left), 1), NOBODY), np.zeros((len(left), 1)))
    waiting, k = np.arange(len(left)), _FIRST_CANDIDATES
    while len(waiting) and len(right):
        found = nearest_of(vectors, left[waiting], right, search._replace(k=k), threads, progress)
        for row, place in _assigned(found):
            chosen.documents[waiting[row]] = found.documents[row, place]
            chosen.scores[waiting[row]] = found.scores[row, place]
        right = np.setdiff1d(right, chosen.documents)
        waiting = waiting[(chosen.documents[waiting, 0] == NOBODY) & (found.scores[:, 0] > 0)]
        k = max(min(4 * k, _MOST_CANDIDATES, _MOST_CELLS // (len(waiting) + 1)), _FIRST_CANDIDATES)
    return chosen


def _assigned(found: Nearest) -> list[tuple[int, int]]:
    """Rows with the places of their matches, down to where an unseen candidate might be better."""
    k, scores = found.scores.shape[1], found.scores.ravel()
    order = np.argsort(-scores, kind="stable")[: np.count_nonzero(scores)]
    places: dict[int, int] = {}
    taken, barrier = set[int](), 0.0
    for cell, document, score in zip(
        order.tolist(), found.documents.ravel()[order].tolist(), scores[order].tolist(), strict=True
    ):
        row, place = divmod(cell, k)
        if score < barrier:
            break
        if row not in places and document not in taken:
            places[row] = place
            taken.add(document)
        elif row not in places and place == k - 1:
            barrier = max(barrier, score - _TOLERANCE)
    return list(places.items())
