"""Load or compile every search kernel before the first real query."""

import logging

import numpy as np

from cosieve_engine.errors import CosieveError
from cosieve_engine.search.engine import Engine
from cosieve_engine.search.kernels.passages import heaviest_shared
from cosieve_engine.search.options import SearchOptions


def warm(engine: Engine) -> None:
    snapshot = engine.snapshot
    engine.search(SearchOptions(query="a wörd that no index knows: 0é0é0", rerank=False))
    if snapshot.size and snapshot.vocabulary.size:
        terms = {snapshot.vocabulary.text(0): 1.0}
        engine.search(SearchOptions(terms=terms, rescore=True))
        engine.search(SearchOptions(terms=terms, snippets=True))
        engine.search(SearchOptions(document={"text": "0é0é0"}, rerank=False))
        engine.search(SearchOptions(terms=terms, explain=True, count=True))
        longest = max(snapshot.shards, key=lambda shard: shard.size)
        heaviest_shared(longest.rows, 0, np.zeros(1, np.uint32), np.ones(1))
        if engine.blend:
            engine.search(SearchOptions(query="qzxjvqzxjv", rerank=False))
            try:
                engine.search(SearchOptions(query=snapshot.vocabulary.text(0)))
            except CosieveError as error:  # `like` still works without the model.
                logging.getLogger("cosieve").warning("%s", error)
    for name in list(snapshot.catalog.spans)[:1]:
        engine.search(SearchOptions(query="", filter={name: ""}))
