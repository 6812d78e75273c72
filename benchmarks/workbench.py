"""A corpus made ready for measuring: plain JSON Lines, an index, its matrix, and queries."""

import argparse
import os
import platform
import zlib
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import orjson

from cosieve import Index
from cosieve_indexer import add, build
from cosieve_indexer.exporting import export_documents

OUT = Path(__file__).parent / "out"
DATA = Path(os.environ.get("COSIEVE_DATA", Path(__file__).parents[2] / "shared" / "data"))
KEPT = 50
"""The percent of the documents that the real request's filter keeps."""


class Query(NamedTuple):
    """`row` is the document that the query is, and that is left out of its hits."""

    text: str
    row: int | None = None
    columns: np.ndarray | None = None
    weights: np.ndarray | None = None
    terms: dict[str, float] | None = None
    title: str = ""


def parser(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "corpus", type=Path, nargs="?", default=DATA / "wikipedia", help="what cosieve index reads"
    )
    return parser


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    model = next(
        (line.split(": ")[1] for line in lines if "model name" in line), platform.machine()
    )
    return f"{model}, {os.cpu_count()} cores, Python {platform.python_version()}"


class Workbench:
    """Indexes are kept in benchmarks/out. Delete the corpus's folder there to build them again."""

    def __init__(self, corpus: Path, seed: int = 0, preset: str = "classic") -> None:
        self.corpus, self.preset = corpus, preset
        self.folder = OUT / "-".join(corpus.resolve().parts[-2:])
        self.folder.mkdir(parents=True, exist_ok=True)
        self.generator = np.random.default_rng(seed)

    @cached_property
    def index_path(self) -> Path:
        path = self.folder / f"{self.preset}.index"
        if not (path / "manifest.json").exists():
            build(self.corpus, path, preset=self.preset)
        return path

    @cached_property
    def index(self) -> Index:
        return Index.open(self.index_path)

    def with_fields(self):
        """Each document with a `bucket` from 0 to 99 and a `status`. A corpus may have none."""
        with self.jsonl.open("rb") as file:
            for document in map(orjson.loads, file):
                bucket = zlib.crc32(document["id"].encode()) % 100
                yield document | {"bucket": bucket, "status": ("open", "closed")[bucket % 2]}

    def details(self, kept: int = KEPT) -> dict:
        """A filter that keeps so many percent, and a field to return."""
        return {"filter": {"bucket": {"lt": kept}}, "fields": ["status"]}

    @cached_property
    def index_in_use(self) -> Index:
        """With fields, and with one document replaced by a change that waits."""
        path = self.folder / f"{self.preset}-in-use.index"
        if not (path / "manifest.json").exists():
            build(self.with_fields(), path, preset=self.preset)
            first = next(self.with_fields())
            add(path, [first | {"text": f"{first['text']} Edited."}], quick=True)
        return Index.open(path)

    @cached_property
    def matrix(self):
        return self.index.matrix().astype(np.float32)

    @cached_property
    def jsonl(self) -> Path:
        path = self.folder / "corpus.jsonl"
        if not path.exists():
            with path.with_suffix(".part").open("wb") as file:
                export_documents(self.index_path, file)
            path.with_suffix(".part").rename(path)
        return path

    def texts(self):
        with self.jsonl.open("rb") as file:
            for document in map(orjson.loads, file):
                yield document["id"], f"{document['title']}\n{document['text']}"

    def rows(self, count: int, fewest_terms: int = 50) -> list[int]:
        lengths = np.diff(self.matrix.indptr)
        fitting = np.flatnonzero(lengths >= min(fewest_terms, np.median(lengths)))
        return self.generator.choice(fitting, count, replace=count > len(fitting)).tolist()

    def document(self, row: int) -> dict:
        return self.index.document(self.index.ids[row])

    def articles(self, count: int) -> list[Query]:
        """Random documents of 50 or more distinct terms."""
        queries = []
        for row in self.rows(count):
            document, vector = self.document(row), self.matrix[row]
            text = f"{document['title']}\n{document['text']}"
            names = [self.index.terms[column] for column in vector.indices]
            terms = dict(zip(names, vector.data.tolist(), strict=True))
            queries.append(Query(text, row, vector.indices, vector.data, terms))
        return queries

    def titles(self, count: int) -> list[Query]:
        """Random titles, or the first words of documents that have none."""
        documents = map(self.document, self.rows(count, 1))
        return [Query(d["title"] or " ".join(d["text"].split()[:4])) for d in documents]

    def requests(self, count: int) -> list[Query]:
        """Random documents with their titles apart, for the real request."""
        return [Query(d["text"], title=d["title"]) for d in map(self.document, self.rows(count, 1))]

    def passages(self, count: int) -> list[Query]:
        """Random paragraphs of 20 words or more. Their sources stay among the hits."""
        queries = []
        for document in map(self.document, self.rows(count, 20)):
            paragraphs = document["text"].replace("\n    ", "\n\n")
            paragraphs = paragraphs.split("\n\n" if "\n\n" in paragraphs else "\n")
            if len(paragraphs) == 1:
                paragraphs = paragraphs[0].split(". ")
            long = [p for p in paragraphs if len(p.split()) >= 20] or paragraphs
            queries.append(Query(long[self.generator.integers(len(long))]))
        return queries
