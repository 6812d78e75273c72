"""`sieve`: read the heads of the query's columns, then rescore the best candidates exactly."""

from bisect import bisect_left, bisect_right

from cosieve_engine.search.kernels.risk import highest_risk
from cosieve_engine.search.options import DEFAULT_RECALL
from cosieve_engine.search.query import Query
from cosieve_engine.search.shards import ShardSearcher
from cosieve_engine.storage.manifest import READ_EVERYTHING, Plan


def plan(shard: ShardSearcher, query: Query) -> Plan:
    return calibrated_plan(shard, query)._replace(exact_below=0)


def calibrated_plan(shard: ShardSearcher, query: Query) -> Plan:
    """The calibrated plan for the next larger k and recall. Past the table, read everything."""
    budgets, options, kept = shard.budgets, query.options, shard.allowed(query).kept_fraction
    length = bisect_right(budgets.query_lengths, len(query.terms)) - 1
    # If a filter keeps a tenth of the documents, their best 10 are about the best 100 of all.
    k = bisect_left(budgets.ks, query.watched if kept == 1 else round(query.watched / kept))
    recall = bisect_left(budgets.recalls, options.recall or DEFAULT_RECALL)
    is_paged = options.offset is not None  # Approximate pages would not fit together.
    if is_paged or length < 0 or k == len(budgets.ks) or recall == len(budgets.recalls):
        return READ_EVERYTHING
    chosen = budgets.plans[length][k][recall]
    if kept == 1:
        return with_risk(chosen, budgets.recalls[recall])
    budget = budgets.plans[length][bisect_left(budgets.ks, query.watched)][recall]
    risk = with_risk(budget, budgets.recalls[recall]).highest_risk
    candidates = max(round(chosen.candidates * kept**0.5), budget.candidates)
    return Plan(chosen.read_share, candidates, chosen.exact_below, risk)


def with_risk(plan: Plan, recall: float) -> Plan:
    """A plan from version 1 of the format has no risk of its own."""
    return plan if plan.highest_risk < 1 else plan._replace(highest_risk=highest_risk(recall))
