"""Stand-ins for the papers' corpora, each under the paper's weighting and under our default."""

from collections import Counter
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import sparse
from sklearn.decomposition import NMF

from benchmarks.workbench import DATA, OUT, Workbench
from cosieve import Index
from cosieve_indexer import build

FOLDER = OUT / "reproduction"
WEIGHTINGS = {"tf": {"weighting": "tf", "language": "none"}, "TF-IDF": {}}

TOPICS, STORIES_A_TOPIC = 10, 20
NMF_ARTICLES, NMF_FEATURES, NMF_ITERATIONS = 20_000, 200, 20


def reuters(weighting: str) -> sparse.csr_array:
    return _matrix(_stories(), weighting)


def wikipedia(count: int, weighting: str) -> sparse.csr_array:
    """Random articles, indexed on their own."""
    index = Workbench(DATA / "wikipedia").index
    rows = np.sort(np.random.default_rng(0).choice(len(index), count, replace=False))
    ids = index.ids
    return _matrix([index.document(ids[row]) for row in rows], weighting)


def wikipedia_features(weighting: str) -> tuple[np.ndarray, sparse.csr_array]:
    """The feature vectors of an NMF, and the articles behind it. Both are kept on disk."""
    stem = f"{weighting}-{NMF_ARTICLES}-{NMF_FEATURES}-{NMF_ITERATIONS}"
    features, articles = FOLDER / f"features-{stem}.npy", FOLDER / f"articles-{stem}.npz"
    if not features.exists():
        matrix = wikipedia(NMF_ARTICLES, weighting).astype(np.float64)
        sparse.save_npz(articles, matrix, compressed=False)
        # Multiplicative updates are the method that the paper cites. In float32 they overflow.
        model = NMF(
            NMF_FEATURES, init="random", solver="mu", max_iter=NMF_ITERATIONS, tol=0, random_state=0
        )
        np.save(FOLDER / "unfinished.npy", model.fit(matrix).components_.astype(np.float32))
        (FOLDER / "unfinished.npy").replace(features)
    return np.load(features), sparse.load_npz(articles)


@cache
def _stories() -> list[dict]:
    """Random stories with a body and a single topic, from each of the commonest topics."""
    index = Workbench(DATA / "reuters21578").index
    stories = [s for s in map(index.document, index.ids) if len(s.get("topics", [])) == 1]
    stories = list({story["text"]: story for story in stories if story["text"]}.values())
    generator, chosen = np.random.default_rng(0), []
    for topic, _ in Counter(story["topics"][0] for story in stories).most_common(TOPICS):
        on_topic = [story for story in stories if story["topics"] == [topic]]
        chosen += [
            on_topic[i] for i in generator.choice(len(on_topic), STORIES_A_TOPIC, replace=False)
        ]
    return chosen


def _matrix(documents: list[dict], weighting: str) -> sparse.csr_array:
    texts = ({key: document[key] for key in ("id", "title", "text")} for document in documents)
    with TemporaryDirectory(dir=FOLDER) as folder:
        build(texts, Path(folder) / "index", **WEIGHTINGS[weighting])
        return sparse.csr_array(Index.open(Path(folder) / "index").matrix())
