from benchmarks.contenders import BOTH, Contender, K, wanted
from benchmarks.workbench import Workbench


def contenders(bench):
    index, ids = bench.index, bench.index.ids

    def like(**options):
        return lambda q: [hit.id for hit in index.search(like=ids[q.row], k=K, **options).hits]

    def terms(**options):
        return lambda q: [
            hit.id for hit in index.search(terms=q.terms, k=wanted(q), **options).hits
        ]

    def text(**options):
        return lambda q: [hit.id for hit in index.search(q.text, k=wanted(q), **options).hits]

    yield Contender("Cosieve", "default", "TF-IDF", "id", like())
    yield Contender("Cosieve", "recall=0.95", "TF-IDF", "id", like(recall=0.95))
    yield Contender("Cosieve", "default", "TF-IDF", "vector", terms())
    for recall in (0.8, 0.9, 0.95, 0.995):
        yield Contender("Cosieve", f"recall={recall}", "TF-IDF", "vector", terms(recall=recall))
    yield Contender("Cosieve", "exact", "TF-IDF", "vector", terms(method="exact"))
    yield Contender("Cosieve", "default", "TF-IDF", "text", text())
    yield Contender("Cosieve", "recall=0.95", "TF-IDF", "text", text(recall=0.95))
    yield Contender("Cosieve", "exact", "TF-IDF", "text", text(method="exact"), workloads=BOTH)

    def search_all(queries):
        searches = [{"query": query.text, "k": K, "method": "exact"} for query in queries]
        return [[hit.id for hit in r.hits] for r in index.search_batch(searches, threads=1)]

    yield Contender(
        "Cosieve", "exact, in one call", "TF-IDF", "text", None, search_all, ("titles",)
    )

    in_use, details = Workbench(bench.corpus, preset="text").index_in_use, bench.details()

    def real(query):
        return [hit.fields for hit in in_use.search(query.text, title=query.title, **details).hits]

    setting = "`text`, a filter, a field and a waiting change"
    yield Contender("Cosieve", setting, "a blend", "text", real, workloads=("requests",))
