"""Choose how much a search reads at first, from what the shard's calibration measured."""

from cosieve_engine.compiled.jit import inline, signed, subroutine
from cosieve_engine.search.kernels.arguments import EXACT, SIEVE, Ask, Plans
from cosieve_engine.search.kernels.risk import FEWEST_WATCHED, RERANKED_FROM
from cosieve_engine.storage.manifest import Plan
from cosieve_engine.storage.rows import first_at_least


@inline
def watched_by(ask: Ask) -> int:
    """How many of the first stage's best the recall is about."""
    return max(round(RERANKED_FROM * ask.wanted) if ask.depth else ask.wanted, FEWEST_WATCHED)


@subroutine
def plan_for(plans: Plans, ask: Ask, terms: int, kept: float, is_signed: bool) -> Plan:
    """The plan for the next larger k and recall. Past the table, read everything.

    `kept` is the share of the documents that may be hits.
    """
    ks, watched = plans.ks, watched_by(ask)
    length = first_at_least(plans.query_lengths, 0, len(plans.query_lengths), terms + 1) - 1
    # If a filter keeps a tenth of the documents, their best 10 are about the best 100 of all.
    k = first_at_least(ks, 0, len(ks), round(watched / kept))
    recall = first_at_least(plans.recalls, 0, len(plans.recalls), ask.recall)
    # The budgets were measured with positive weights, and promise nothing for negative ones.
    is_exact = ask.method == EXACT or (is_signed and ask.method != SIEVE)
    if is_exact or length < 0 or k == len(ks) or recall == len(plans.recalls):
        return Plan(1.0, signed(0), signed(0), 1.0)
    share, candidates, exact_below, _ = plans.table[length, k, recall]
    _, fewest, _, risk = plans.table[length, first_at_least(ks, 0, len(ks), watched), recall]
    candidates = max(round(candidates * kept**0.5), fewest)
    return Plan(share, int(candidates), int(exact_below) * (ask.method != SIEVE), risk)
