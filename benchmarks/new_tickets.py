"""Replay a tracker in time order: each ticket is asked as a `document`, and then stored.

The index starts with the first half of the tickets, and is tuned on the duplicates among those.
With --fit, print the untuned confidence for search/confidence.py instead.
"""

import argparse
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

import cosieve
from benchmarks.report import markdown
from benchmarks.workbench import DATA, Workbench
from cosieve.index import engine_of
from cosieve_engine.measuring import replay
from cosieve_engine.progress import no_progress
from cosieve_engine.search.confidence import UNTUNED, names_of
from cosieve_engine.storage.values import as_time
from cosieve_sources.judgments import read_qrels_or_pairs

FITTED_ON = DATA / "similar" / "titanium"
MOST_CONFIDENT = 500 / 11_150
MERGED_AFTER = 2000


def tickets_of(corpus: Path) -> tuple[list[dict], dict]:
    index = Workbench(corpus, preset="text").index
    tickets = sorted(map(index.document, index.ids), key=lambda ticket: as_time(ticket["created"]))
    return tickets, read_qrels_or_pairs(corpus / "qrels" / "test.tsv")


def fit() -> None:
    """On the first half only, so that the replay's figures are of tickets that it did not see."""
    tickets, qrels = tickets_of(FITTED_ON)
    engine = engine_of(cosieve.Index.from_documents(tickets[: len(tickets) // 2], preset="text"))
    dated = UNTUNED.model_copy(update={"date": "created", "weights": {}})
    seen = replay.replay(engine, dated, replay.groups_of(qrels), no_progress)
    seen = seen._replace(features=seen.features[:, : len(names_of(UNTUNED))])
    model = replay.fitted(seen, dated.model_copy(update={"date": None}), seen.owners >= 0)
    print(model.model_dump(exclude_defaults=True))


def replayed(tickets: list[dict], links: dict, is_tuned: bool, path: Path) -> list[str]:
    half, rows = len(tickets) // 2, []
    cosieve.build(tickets[:half], path, preset="text")
    if is_tuned:
        ids = {ticket["id"] for ticket in tickets[:half]}
        cosieve.tune(path, [(a, b) for a in ids & links.keys() for b in links[a] & ids])
    index = cosieve.Index.open(path)
    for number, ticket in enumerate(tickets[half:], 1):
        index = index.latest()
        hits = index.search(document=ticket, k=3).hits
        is_found = any(hit.id in links[ticket["id"]] for hit in hits)
        highest = ([getattr(hit, name) for hit in hits] for name in ("score", "confidence"))
        rows.append((is_found, *(max(values, default=0) for values in highest)))
        cosieve.add(path, [ticket], quick=True)
        if number % MERGED_AFTER == 0:
            cosieve.merge(path)
    found, *orders = np.array(rows).T
    best = (np.argsort(-order)[: round(MOST_CONFIDENT * len(found))] for order in orders)
    return [f"{found.sum():.0f}", *(f"{found[some].sum():.0f} of {len(some)}" for some in best)]


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("corpus", type=Path, nargs="?", default=FITTED_ON)
    options.add_argument("--fit", action="store_true")
    arguments = options.parse_args()
    if arguments.fit:
        fit()
        return
    tickets, qrels = tickets_of(arguments.corpus)
    links, place = defaultdict(set), {ticket["id"]: n for n, ticket in enumerate(tickets)}
    for one, others in qrels.items():
        for other in others:
            links[one].add(other)
            links[other].add(one)
    later = [ticket["id"] for ticket in tickets[len(tickets) // 2 :]]
    findable = sum(any(place[other] < place[id] for other in links[id]) for id in later)
    print(f"Of the later {len(later):,} tickets, {findable} have an earlier duplicate.\n")
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            [name, *replayed(tickets, links, name == "tuned", Path(folder, name))]
            for name in ("untuned", "tuned")
        ]
    header = ["index", "in the first three hits", "of the highest scores", "of the most confident"]
    print(markdown(header, rows))


if __name__ == "__main__":
    main()
