"""Link the rows whose sketches agree in a whole band of draws, and in enough draws overall."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polymul, polypow

from cosieve_engine.analysis.chunks import MASKS, mixed
from cosieve_engine.compiled.instructions import equal_in_blocks, load_word, prefetch
from cosieve_engine.compiled.jit import I64, U64, Bytes, frozen, inline, kernel, signed, unsigned
from cosieve_linking.joins.draws import ROUND

WIDTHS = range(2, 9)
LARGEST_BUCKET = 2048
"""The rows of a larger one are all linked, as comparing their sketches would take too long."""
_SHARING = 2.5
"""At a cosine of t, two rows share a draw with a probability of t² if one is a part of the other,
and with less if their weights differ. The bands are planned for t to this power."""


class Bands(NamedTuple):
    """Each of the `rounds` is cut into bands of `width` draws. So many draws must be `agreeing`."""

    width: int
    rounds: int
    agreeing: int

    @property
    def offsets(self) -> range:
        return range(0, ROUND - self.width + 1, self.width)

    @property
    def total(self) -> int:
        return self.rounds * len(self.offsets)


def bands_for(threshold: float, recall: float, width: int) -> Bands:
    """The fewest rounds that link a pair at the threshold with this probability, and then the most
    agreement that can be asked for."""
    shared, count = min(threshold**_SHARING, 0.99), ROUND // width
    # In these polynomials, the n-th coefficient is the probability that n draws agree.
    draw = [1 - shared, shared]
    no_band = polymul(
        polypow(polypow(draw, width)[:-1], count, ROUND), polypow(draw, ROUND % width)
    )
    with_a_band = polypow(draw, ROUND, ROUND)
    with_a_band[: len(no_band)] -= no_band
    missed = (1 - with_a_band[::-1].cumsum()[::-1]).clip(1e-12, 1 - 1e-12)
    rounds = math.ceil(math.log(1 - recall) / math.log(missed[0]))
    return Bands(width, rounds, int(np.count_nonzero(missed[1:] ** rounds <= 1 - recall)))


class Band(NamedTuple):
    """If `split` is not 0, only a row before it and a row from it on may be linked."""

    sketches: Bytes | Path
    offset: int
    bands: Bands
    split: int


def links_in(vectors: Any, band: Band) -> I64:
    """Pairs of positions that connect what this band links. There are fewer than rows."""
    given = band.sketches
    sketches = np.asarray(np.load(given, "r") if isinstance(given, Path) else given)
    keys, bits = band_keys(sketches, band.offset, band.bands.width)
    keys.sort()
    bucket = np.empty(LARGEST_BUCKET * ROUND, np.uint8), np.empty(LARGEST_BUCKET, np.int64)
    links = np.empty((len(keys), 2), np.int64)
    flat = frozen(sketches.reshape(-1))
    size = _link(keys, bits, flat, band.bands.agreeing, band.split, *bucket, links)
    return links[:size].copy()


def band_keys(sketches: Bytes, offset: int, width: int) -> tuple[U64, int]:
    """A hash of each row's band, above so many bits with the row's position."""
    keys, bits = np.empty(len(sketches), np.uint64), len(sketches).bit_length()
    _hash(frozen(sketches.reshape(-1)), offset, width, bits, keys)
    return keys, bits


@kernel
def _hash(sketches: Bytes, offset: int, width: int, bits: int, keys: U64) -> None:
    start = min(offset, ROUND - 8)  # Eight bytes are loaded, which must lie within the sketch.
    mask = MASKS[width] << 8 * (offset - start)
    for row in range(len(keys)):
        hash = mixed(mixed(load_word(sketches, ROUND * row + start, mask)))
        keys[unsigned(row)] = hash >> unsigned(bits) << unsigned(bits) | unsigned(row)


@kernel
def _link(
    keys: U64,
    bits: int,
    sketches: Bytes,
    agreeing: int,
    split: int,
    copies: Bytes,
    labels: I64,
    links: I64,
) -> int:
    """A bucket is a run of keys with one hash. Its rows are in order."""
    size, end, mask = 0, 0, (1 << bits) - 1
    while end < len(keys):
        start, end = end, end + 1
        while end < len(keys) and signed(keys[end]) >> bits == signed(keys[start]) >> bits:
            end += 1
        first, last, count = signed(keys[start]) & mask, signed(keys[end - 1]) & mask, end - start
        if count == 1 or (split and not first < split <= last):
            continue
        lefts = count
        if count <= LARGEST_BUCKET:
            for i in range(count):
                prefetch(sketches, ROUND * (signed(keys[start + i]) & mask), 1)
            for i in range(count):
                row, labels[i] = signed(keys[start + i]) & mask, i
                lefts -= 0 < split <= row
                for draw in range(unsigned(ROUND)):
                    copies[unsigned(ROUND * i) + draw] = sketches[unsigned(ROUND * row) + draw]
            _label(copies, lefts, agreeing, labels[:count])
        for i in range(1, count):
            label = labels[i] if count <= LARGEST_BUCKET else 0
            links[size, 0] = signed(keys[start + label]) & mask
            links[size, 1] = signed(keys[start + i]) & mask
            size += label != i
    return size


@inline
def _label(sketches: Bytes, lefts: int, agreeing: int, labels: I64) -> None:
    """Give each row the first one that links lead it to. Rows with one label are not compared."""
    for i in range(lefts % len(labels), len(labels)):
        own = i
        for j in range(min(i, lefts)):
            other = labels[unsigned(j)]
            if other == own or equal_in_blocks(sketches, ROUND * j, ROUND * (i - j)) < agreeing:
                continue
            for earlier in range(unsigned(i if own != i else 0)):
                is_joined = labels[earlier] == max(own, other)
                labels[earlier] = min(own, other) if is_joined else labels[earlier]
            labels[i] = own = min(own, other)
