"""Scan a shard's stored embeddings for those nearest to a query's."""

import math

import numpy as np
from numpy.typing import NDArray

from cosieve_engine.compiled.jit import I8, U32, Bytes, inline, kernel, unsigned
from cosieve_engine.search.kernels.buffers import Best
from cosieve_engine.search.kernels.heap import offer

I16 = NDArray[np.int16]


@kernel
def scan_embeddings(
    embeddings: I8, query: I16, allowed: Bytes, slots: U32, id_ranks: U32, best: Best
) -> int:
    """Fill `best`, in no order, with allowed documents at an acute angle. Returns their number."""
    size, k = 0, len(best.documents)
    for document in range(len(embeddings)):
        if len(allowed) and not allowed[min(slots[document], len(allowed) - 1)]:
            continue
        product, square_sum = _sums(query, embeddings[document])
        if product > 0:
            score = product / math.sqrt(square_sum)
            if size < k or score >= best.scores[0]:
                size = offer(best, size, k, id_ranks, document, score)
    return size


@inline
def _sums(query: I16, stored: I8) -> tuple[int, int]:
    """Sums that stay in 32 bits let the processor multiply sixteen pairs at once."""
    product = square_sum = np.int32(0)
    for j in range(unsigned(len(stored))):
        value = np.int32(stored[j])
        product = np.int32(product + np.int32(query[j]) * value)
        square_sum = np.int32(square_sum + value * value)
    return int(product), int(square_sum)
