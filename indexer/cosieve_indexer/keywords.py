"""The options as typed keywords. tests/test_keywords.py writes this file."""

from collections.abc import Iterable, Mapping
from datetime import date
from os import PathLike
from typing import Any, Literal, SupportsIndex, TypedDict

Id = str | SupportsIndex
Format = Literal[
    "jsonl",
    "json",
    "csv",
    "tsv",
    "xlsx",
    "parquet",
    "sqlite",
    "text",
    "markdown",
    "html",
    "pdf",
    "docx",
    "eml",
    "mbox",
    "xls",
    "ods",
    "xml",
    "lines",
    "ris",
    "medline",
    "endnote",
    "wos",
    "bibtex",
    "vcard",
    "notebook",
    "pptx",
    "odt",
    "rtf",
    "epub",
    "emlx",
    "mhtml",
    "msg",
    "reuters",
    "trec",
    "smart",
    "mediawiki",
    "matrix",
]


class SearchKeywords(TypedDict, total=False):
    title: str | None
    like: Id | Iterable[Id] | None
    terms: Mapping[str, float] | None
    document: Mapping[str, Any] | None
    k: int
    ranking: Literal["list", "bucket", "k_of_l"] | None
    l: int | None
    method: Literal["auto", "exact", "sieve", "sampled"] | None
    recall: float | None
    samples: int | None
    probabilities: Literal["optimal", "uniform"] | None
    draws: Literal["shared", "independent"] | None
    rescore: bool | None
    seed: int | None
    filter: Mapping[str, Any] | None
    rerank: bool | None
    correct_spelling: bool | None
    hybrid: bool | None
    group_by: str | None
    min_score: float | None
    offset: int | None
    fields: Iterable[str] | None
    count: bool | None
    facets: Iterable[str] | None
    snippets: bool | None
    explain: bool | None


class BatchKeywords(TypedDict, total=False):
    k: int
    ranking: Literal["list", "bucket", "k_of_l"] | None
    l: int | None
    method: Literal["auto", "exact", "sieve", "sampled"] | None
    recall: float | None
    samples: int | None
    probabilities: Literal["optimal", "uniform"] | None
    draws: Literal["shared", "independent"] | None
    rescore: bool | None
    seed: int | None
    filter: Mapping[str, Any] | None
    rerank: bool | None
    correct_spelling: bool | None
    hybrid: bool | None
    group_by: str | None
    min_score: float | None
    offset: int | None
    fields: Iterable[str] | None
    count: bool | None
    facets: Iterable[str] | None
    snippets: bool | None
    explain: bool | None


class EvaluateKeywords(TypedDict, total=False):
    ranking: Literal["list", "bucket", "k_of_l"] | None
    l: int | None
    method: Literal["auto", "exact", "sieve", "sampled"] | None
    recall: float | None
    samples: int | None
    probabilities: Literal["optimal", "uniform"] | None
    draws: Literal["shared", "independent"] | None
    rescore: bool | None
    seed: int | None
    filter: Mapping[str, Any] | None
    rerank: bool | None
    correct_spelling: bool | None
    hybrid: bool | None
    group_by: str | None
    min_score: float | None
    offset: int | None
    fields: Iterable[str] | None
    count: bool | None
    facets: Iterable[str] | None
    snippets: bool | None
    explain: bool | None


class RelatedKeywords(TypedDict, total=False):
    ranking: Literal["list", "bucket", "k_of_l"] | None
    l: int | None
    method: Literal["auto", "exact", "sieve", "sampled"] | None
    recall: float | None
    samples: int | None
    probabilities: Literal["optimal", "uniform"] | None
    draws: Literal["shared", "independent"] | None
    rescore: bool | None
    seed: int | None
    filter: Mapping[str, Any] | None
    rerank: bool | None
    correct_spelling: bool | None
    hybrid: bool | None
    group_by: str | None
    min_score: float | None
    offset: int | None
    fields: Iterable[str] | None
    count: bool | None
    facets: Iterable[str] | None
    snippets: bool | None
    explain: bool | None
    format: Format | None
    encoding: str | None
    id_field: str | None
    title_field: str | None
    text_field: Iterable[str]
    header: bool | None
    exclude: Iterable[str]
    table: str | None
    query: str | None
    skip_bad: bool
    preset: Literal["classic", "text", "names"] | None
    language: str
    cluster: str | None


class PairsKeywords(TypedDict, total=False):
    lsi: int | None
    seed: int
    recall: float
    threads: int | None
    format: Format | None
    encoding: str | None
    id_field: str | None
    title_field: str | None
    text_field: Iterable[str]
    header: bool | None
    exclude: Iterable[str]
    table: str | None
    query: str | None
    skip_bad: bool
    preset: Literal["classic", "text", "names"] | None
    language: str
    cluster: str | None


class TopicsKeywords(TypedDict, total=False):
    method: Literal["nmf", "lsi"]
    top_terms: int
    seed: int


class AccuracyKeywords(TypedDict, total=False):
    k: int | None
    l: int | None
    runs: int
    query: str | None
    like: Id | Iterable[Id] | None
    samples: int | None
    draws: Literal["shared", "independent"]
    seed: int


class BuildKeywords(TypedDict, total=False):
    format: Format | None
    encoding: str | None
    id_field: str | None
    title_field: str | None
    text_field: Iterable[str]
    header: bool | None
    exclude: Iterable[str]
    table: str | None
    query: str | None
    skip_bad: bool
    preset: Literal["classic", "text", "names"]
    language: str
    memory: int | str
    threads: int | None
    grace: float | None
    weighting: Literal["tfidf", "bm25", "tf"]
    stop_words: PathLike[str] | Iterable[str] | None
    min_df: int | float
    max_df: int | float
    shards: int
    embeddings: bool
    model: str | PathLike[str] | None
    passages: bool
    passage_size: int | None
    cluster: str | None


class AddKeywords(TypedDict, total=False):
    format: Format | None
    encoding: str | None
    id_field: str | None
    title_field: str | None
    text_field: Iterable[str]
    header: bool | None
    exclude: Iterable[str]
    table: str | None
    query: str | None
    skip_bad: bool
    memory: int | str
    threads: int | None
    grace: float | None
    quick: bool
    update: bool


class RemoveKeywords(TypedDict, total=False):
    memory: int | str
    threads: int | None
    grace: float | None
    quick: bool


class MergeKeywords(TypedDict, total=False):
    memory: int | str
    threads: int | None
    grace: float | None
    erase: bool


class SyncKeywords(TypedDict, total=False):
    memory: int | str
    threads: int | None
    grace: float | None
    dry_run: bool
    allow_missing: bool
    skip_bad: bool


class DuplicatesKeywords(TypedDict, total=False):
    format: Format | None
    encoding: str | None
    id_field: str | None
    title_field: str | None
    text_field: Iterable[str]
    header: bool | None
    exclude: Iterable[str]
    table: str | None
    query: str | None
    skip_bad: bool
    memory: int | str
    threads: int | None
    preset: Literal["classic", "text", "names"] | None
    language: str
    cluster: str | None
    compare: Iterable[str]
    limit: int | None
    threshold: float | None
    filter: Mapping[str, Any] | None
    fields: Iterable[str]
    same: Iterable[str]
    different: Iterable[str]
    since: str | date | None
    date_field: str | None
    order: Literal["confidence", "score"]
    ask: int | None
    certain: bool
    embeddings: bool
    model: str | PathLike[str] | None
    all_rows: bool


class DedupeKeywords(TypedDict, total=False):
    format: Format | None
    encoding: str | None
    id_field: str | None
    title_field: str | None
    text_field: Iterable[str]
    header: bool | None
    exclude: Iterable[str]
    table: str | None
    query: str | None
    skip_bad: bool
    memory: int | str
    threads: int | None
    preset: Literal["classic", "text", "names"] | None
    language: str
    cluster: str | None
    compare: Iterable[str]
    certain: bool
    threshold: float | None
    exact: bool
    same: Iterable[str]
    keep: Literal["first", "last", "longest"]
    merge: bool
    contained: bool
    run_length: int


class MatchKeywords(TypedDict, total=False):
    format: Format | None
    encoding: str | None
    id_field: str | None
    title_field: str | None
    text_field: Iterable[str]
    header: bool | None
    exclude: Iterable[str]
    table: str | None
    query: str | None
    skip_bad: bool
    memory: int | str
    threads: int | None
    preset: Literal["classic", "text", "names"] | None
    language: str
    cluster: str | None
    order: Literal["confidence", "score"]
    ask: int | None
    compare: Iterable[str]
    k: int
    min_score: float
    one_to_one: bool
    same: Iterable[str]
    fields: Iterable[str]
    left_id_field: str | None
    left_title_field: str | None
    left_text_field: Iterable[str]
    right_id_field: str | None
    right_title_field: str | None
    right_text_field: Iterable[str]
