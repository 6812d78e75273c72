"""nDCG@10 on the judged collections, and how often the right name comes first, beside the peers."""

import argparse
from functools import cache, partial
from pathlib import Path

import ir_measures
import numpy as np

from benchmarks.report import markdown
from benchmarks.workbench import DATA, OUT
from cosieve import Index, build, tune
from cosieve_sources.judgments import read_judgments
from cosieve_sources.queries import read_queries

ASKED_BY_ID = {"titanium", "hadoop", "arguana"}  # There a query is the document of the same id.


@cache
def index_of(folder: Path, **options) -> Index:
    """Built over the last run's, which lets a build keep the embeddings of unchanged texts."""
    path = OUT / "relevance" / "-".join([folder.name, *map(str, options.values())])
    build(folder, path, **options)
    return Index.open(path)


@cache
def judged(folder: Path) -> tuple[dict, dict]:
    qrels = read_judgments(folder / "qrels" / "test.tsv")
    queries = {q.id: q.options for q in read_queries(folder / "queries.jsonl") if q.id in qrels}
    return queries, {name: qrels[name] for name in queries}


def cosieve_run(folder: Path, hybrid: bool = False, **options) -> list[list[str]]:
    queries = judged(folder)[0]
    searches = [{"like": id} for id in queries] if folder.name in ASKED_BY_ID else queries.values()
    results = index_of(folder, **options).search_batch(searches, hybrid=hybrid)
    return [[hit.id for hit in result.hits] for result in results]


def peer_run(scores_of, folder: Path) -> list[list[str]]:
    index, queries = index_of(folder, preset="classic"), judged(folder)[0]
    documents = [f"{d['title']}\n{d['text']}" for d in map(index.document, index.ids)]
    texts = [f"{query.get('title', '')}\n{query['query']}" for query in queries.values()]
    run = []
    for name, scores in zip(queries, scores_of(folder, documents, texts), strict=True):
        ids = [index.ids[row] for row in np.argsort(-scores, kind="stable")[:11]]
        run.append([id for id in ids if id != name or folder.name not in ASKED_BY_ID][:10])
    return run


def by_bm25s(folder, documents, queries):
    import bm25s
    import Stemmer

    options = {"stemmer": Stemmer.Stemmer("english"), "show_progress": False, "return_ids": False}
    model = bm25s.BM25()
    model.index(bm25s.tokenize(documents, **options), show_progress=False)
    return (model.get_scores(words or [""]) for words in bm25s.tokenize(queries, **options))


def by_scikit_learn(folder, documents, queries):
    from sklearn.feature_extraction.text import TfidfVectorizer

    grams = {"analyzer": "char_wb", "ngram_range": (3, 3)}
    options = grams if folder.parent.name == "names" else {"stop_words": "english"}
    vectorizer = TfidfVectorizer(sublinear_tf=True, **options)
    rows = vectorizer.fit_transform(documents)
    return (vectorizer.transform(queries) @ rows.T).toarray()


def by_the_model(folder, documents, queries):
    from cosieve.index import engine_of
    from cosieve_engine.embedding.encoder import embedded_text
    from cosieve_engine.embedding.loading import encoder_for

    index = index_of(folder, preset="text", embeddings=True)
    snapshot = engine_of(index).snapshot
    rows = snapshot.shard_signals[0].embeddings.astype(np.float32)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-9)
    if folder.name in ASKED_BY_ID:
        return (rows @ rows[snapshot.locate(id)[1]] for id in judged(folder)[0])
    encode = encoder_for(snapshot.manifest.settings.model).encode
    return (rows @ encode(embedded_text("", query)) for query in queries)


def measure(name: str, qrels: dict, run: list[list[str]]) -> float:
    ranked = {
        q: {id: -float(n) for n, id in enumerate(ids)} for q, ids in zip(qrels, run, strict=True)
    }
    [value] = ir_measures.calc_aggregate([ir_measures.parse_measure(name)], qrels, ranked).values()
    return value


def table(group: str, name: str, contenders: dict) -> None:
    folders, rows = sorted((DATA / group).iterdir()), []
    for label, run in contenders.items():
        values = [measure(name, judged(folder)[1], run(folder)) for folder in folders]
        rows.append([label, *(f"{value:.3f}" for value in [*values, np.mean(values)])])
    print(markdown([name, *(folder.name for folder in folders), "mean"], rows), "\n", flush=True)


def tuning(folder: Path) -> None:
    """Learn from the pairs of the earlier half of the queries, and measure on the later half."""
    index, qrels = index_of(folder, preset="text", shards=1), judged(folder)[1]
    by_date = sorted(qrels, key=lambda id: index.document(id)["created"])
    earlier, later = by_date[: len(by_date) // 2], by_date[len(by_date) // 2 :]
    known = {id: {d: g for d, g in qrels[id].items() if d not in set(later)} for id in earlier}
    values = []
    for step in (lambda: None, partial(tune, index, known)):
        step()
        results = Index.open(index).search_batch({"like": id} for id in later)
        run = [[hit.id for hit in result.hits] for result in results]
        values.append(measure("nDCG@10", {id: qrels[id] for id in later}, run))
    print(f"{folder.name}, later half: {values[0]:.3f} before tuning and {values[1]:.3f} after")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-model", action="store_true", help="embedding takes ten minutes")
    common = {
        "`classic`": partial(cosieve_run, preset="classic"),
        "`classic`, `bm25`": partial(cosieve_run, weighting="bm25"),
        "scikit-learn": partial(peer_run, by_scikit_learn),
        "bm25s": partial(peer_run, by_bm25s),
    }
    for_text = common | {"`text`": partial(cosieve_run, preset="text")}
    if not parser.parse_args().no_model:
        for_text["The model alone"] = partial(peer_run, by_the_model)
        for_text["`text` with embeddings"] = partial(cosieve_run, preset="text", embeddings=True)
        for_text["The same, `hybrid`"] = partial(for_text["`text` with embeddings"], hybrid=True)
    table("similar", "nDCG@10", for_text)
    table("judged", "nDCG@10", for_text)
    table("names", "Success@1", common | {"`names`": partial(cosieve_run, preset="names")})
    tuning(DATA / "similar" / "titanium")


if __name__ == "__main__":
    main()
