import os
from collections import Counter

import tantivy
from tantivy import Filter, Occur, Query

from benchmarks.contenders import BOTH, Contender, wanted
from benchmarks.workbench import KEPT

ANALYZER = (
    tantivy.TextAnalyzerBuilder(tantivy.Tokenizer.simple())
    .filter(Filter.lowercase())
    .filter(Filter.stopword("english"))
    .filter(Filter.stemmer("english"))
    .build()
)


def build(texts, folder, fields=None):
    """Stores the text, and keeps frequencies but no positions. `fields` has a dict for each."""
    schema = tantivy.SchemaBuilder()
    schema.add_text_field("id", stored=True, tokenizer_name="raw")
    schema.add_unsigned_field("row", fast=True)
    schema.add_text_field("text", stored=True, tokenizer_name="english", index_option="freq")
    if fields:
        schema.add_unsigned_field("bucket", indexed=True, fast=True)
        schema.add_text_field("status", stored=True, tokenizer_name="raw")
    folder.mkdir()
    index = tantivy.Index(schema.build(), path=str(folder))
    index.register_tokenizer("english", ANALYZER)
    writer = index.writer(1_000_000_000, min(os.cpu_count(), 8))
    for row, (id, text) in enumerate(texts):
        document = tantivy.Document(id=id, text=text)
        document.add_unsigned("row", row)
        if fields:
            own = next(fields)
            document.add_unsigned("bucket", own["bucket"])
            document.add_text("status", own["status"])
        writer.add_document(document)
    writer.commit()
    writer.wait_merging_threads()


def opened(bench, name, fields=None):
    folder = bench.folder / name
    if not folder.exists():
        build(bench.texts(), folder, fields)
    index = tantivy.Index.open(str(folder))
    return index.searcher(), index.schema


def any_word(schema, text):
    def clause(term, count):
        query = Query.term_query(schema, "text", term, "freq")
        return Occur.Should, query if count == 1 else Query.boost_query(query, count)

    return Query.boolean_query([clause(*item) for item in Counter(ANALYZER.analyze(text)).items()])


def contenders(bench):
    searcher, schema = opened(bench, "tantivy")

    def search(query):
        hits = searcher.search(any_word(schema, query.text), wanted(query), count=False).hits
        return searcher.fast_field_values("row", [address for _, address in hits])

    yield Contender("tantivy", "no count, fast field", "BM25", "text", search, workloads=BOTH)

    in_use, its_schema = opened(bench, "tantivy-with-fields", bench.with_fields())
    kept = Query.range_query(its_schema, "bucket", tantivy.FieldType.Unsigned, 0, KEPT - 1)

    def real(query):
        words = any_word(its_schema, f"{query.title}\n{query.text}")
        both = [(Occur.Must, words), (Occur.Must, Query.const_score_query(kept, 0.0))]
        hits = in_use.search(Query.boolean_query(both), wanted(query), count=False).hits
        return [in_use.doc(address)["status"] for _, address in hits]

    yield Contender(
        "tantivy", "a filter and a field", "BM25", "text", real, workloads=("requests",)
    )
