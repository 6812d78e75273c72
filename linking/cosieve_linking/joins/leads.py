"""Find a row's candidates in a crowd, such as texts made from one template.

A row's terms run from common to rare. Its reach at a term is its norm up to and with that term.
The cosine of two rows is at most the product of their reaches at the rarest term that they share.
So a term lists its rows from the highest reach down, and a row stops reading where that product
falls below the threshold. The template's own terms then lead to nobody, unless they alone suffice.

Beside each listed row stands a bit for each of its less common terms. A row that lacks too many of
another's heavy terms is passed over at a glance.
"""

import math
from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.instructions import count_bits
from cosieve_engine.compiled.jit import F64, I64, U32, inline, signed, subroutine, unsigned
from cosieve_engine.compiled.strings import starts_of
from cosieve_engine.storage.rows import SparseRows, first_at_least


class Leads(NamedTuple):
    """By term: the `owners` whose reach there may be enough, and minus that reach, rising."""

    starts: I64
    owners: U32
    ranks: F64
    signatures: I64
    bits: I64
    """By term. A term that many of the rows have has none."""


_NONE = np.zeros(0, np.int64)
NO_LEADS = Leads(_NONE, np.zeros(0, np.uint32), np.zeros(0), _NONE, _NONE)
_MOST_MISSING = 4


def prefix_norms(rows: SparseRows) -> F64:
    """Each entry's reach."""
    sums = np.append(0, np.square(rows.values).cumsum())
    return np.asarray(np.sqrt(sums[1:] - sums[rows.starts[:-1]].repeat(np.diff(rows.starts))))


def leads_of(rows: SparseRows, terms: int, threshold: float) -> Leads:
    reaches = prefix_norms(rows)
    chosen = np.flatnonzero(reaches >= threshold)
    chosen = chosen[np.lexsort((-reaches[chosen], rows.terms[chosen]))]
    owners = (rows.starts.searchsorted(chosen, "right") - 1).astype(np.uint32)
    starts = starts_of(np.bincount(rows.terms[chosen], minlength=terms))
    is_telling = np.bincount(rows.terms, minlength=terms) <= len(rows.starts) // 4
    bits = is_telling.astype(np.int64) << np.arange(terms) % 64
    signatures = np.bitwise_or.reduceat(np.append(bits[rows.terms], 0), rows.starts[:-1])
    return Leads(starts, owners, -reaches[chosen], signatures[owners], bits)


@subroutine
def count_leads(leads: Leads, terms: U32, values: F64, threshold: float, ends: I64) -> int:
    """How many entries a row must read. `ends` gets where it stops in each list, rarest first."""
    total, square_sum = 0, 1.0
    for back in range(len(terms)):
        term, least = terms[-1 - back], threshold / math.sqrt(max(square_sum, 1e-30))
        start, end = leads.starts[term], leads.starts[term + 1]
        ends[back] = first_at_least(leads.ranks, start, end, -least) if least <= 1 else start
        total, square_sum = total + ends[back] - start, square_sum - values[-1 - back] ** 2
    return total


@subroutine
def follow_leads(
    leads: Leads,
    terms: U32,
    values: F64,
    threshold: float,
    ends: I64,
    first_other: int,
    marks: F64,
    touched: U32,
) -> int:
    """List and mark the rows from `first_other` on that the leads name. Returns their number."""
    spare, heavy, lightest = 1 - threshold**2, 0, 1.0
    for place, term in enumerate(terms):
        if leads.bits[term] and values[place] ** 2 * _MOST_MISSING >= spare:
            heavy, lightest = heavy | leads.bits[term], min(lightest, values[place] ** 2)
    count, may_lack = 0, int(spare / lightest)
    for back in range(len(terms)):
        for place in range(unsigned(leads.starts[terms[-1 - back]]), unsigned(ends[back])):
            if count_bits(heavy & ~leads.signatures[place]) > may_lack:
                continue
            other = leads.owners[place]
            if signed(other) >= first_other and not marks[other]:
                marks[other], touched[unsigned(count)] = 1.0, other
                count += 1
    return count


@inline
def is_too_far(rows: SparseRows, other: int, table: F64, threshold: float) -> bool:
    """From the row in `table`. The other's rarest terms mostly tell, so they come first."""
    room = 2 * (1 - threshold)
    for position in range(rows.starts[other + 1] - 1, rows.starts[other] - 1, -1):
        room -= (rows.values[unsigned(position)] - table[rows.terms[unsigned(position)]]) ** 2
        if room < 0:
            return True
    return False
