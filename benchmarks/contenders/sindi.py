"""SINDI (Li et al., 2025), through the package pyvsag."""

import json
from functools import partial

import numpy as np
import pyvsag

from benchmarks.contenders import Contender, wanted

# By doc_prune_ratio: (query_prune_ratio, n_candidate), around the fastest that reach 0.98.
SETTINGS = {
    0.3: [(0.6, 100), (0.55, 100), (0.5, 60), (0.5, 100), (0.3, 200)],
    0.4: [(0.5, 100), (0.5, 200), (0.4, 100)],
}


def search(index, parameters: str, query):
    starts, columns = np.array([0, len(query.columns)], np.uint32), query.columns.view(np.uint32)
    return index.knn_search(starts, columns, query.weights, wanted(query), parameters)[0][0]


def contenders(bench):
    matrix = bench.matrix
    for pruned, settings in SETTINGS.items():
        building = {
            "use_reorder": True,
            "doc_prune_ratio": pruned,
            "window_size": 60_000,
            "term_id_limit": matrix.shape[1],
        }
        kind = {"dtype": "sparse", "metric_type": "ip", "dim": int(np.diff(matrix.indptr).max())}
        index = pyvsag.Index("sindi", json.dumps(kind | {"index_param": building}))
        index.build(
            matrix.indptr.astype(np.uint32),
            matrix.indices.astype(np.uint32),
            matrix.data,
            np.arange(matrix.shape[0]),
        )
        for share, candidates in settings:
            parameters = json.dumps(
                {"sindi": {"query_prune_ratio": share, "n_candidate": candidates}}
            )
            setting = f"documents pruned by {pruned}, queries by {share}; {candidates} candidates"
            yield Contender(
                "SINDI", setting, "TF-IDF", "vector", partial(search, index, parameters)
            )
