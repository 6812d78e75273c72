"""An index against a plain dict, through any sequence of writes."""

import csv
import io
import itertools
import json
import os
import shutil
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import cosieve
from cosieve import CosieveError, Index, InputError
from tests.support.failures import failing_from

WORDS = ["heron", "herons", "owl", "bat", "moth", "the", "café", "résumé", "图书"]
TEXTS = st.lists(st.sampled_from(WORDS), min_size=1, max_size=6).map(" ".join)
STATUSES = st.sampled_from(["open", "closed", "007"])
DOCUMENTS = st.dictionaries(
    st.sampled_from(["007", "7", "a/b c", "ü?#", "caf?", "e", "f"]),
    st.fixed_dictionaries({"title": TEXTS | st.just(""), "text": TEXTS, "status": STATUSES}),
    min_size=1,
    max_size=4,
)
WAYS = st.sampled_from(["python", "csv", "jsonl", "pipe"])
QUICK = st.sampled_from([True, True, False])


def records(documents):
    return [{"id": id, **document} for id, document in documents.items()]


@contextmanager
def piped(content):
    reader, writer = os.pipe()
    os.write(writer, content.encode())
    os.close(writer)
    try:
        yield Path(f"/dev/fd/{reader}")
    finally:
        os.close(reader)


def as_lines(rows):
    return "".join(f"{json.dumps(row)}\n" for row in rows)


class IndexAgainstDict(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.path, self.documents, self.earlier = self.folder / "index", {}, None
        self.numbers, self.following = itertools.count(), None

    def teardown(self):
        shutil.rmtree(self.folder)

    @contextmanager
    def source(self, rows, way):
        if way == "pipe":
            with piped(as_lines(rows)) as path:
                yield path
        elif way == "python":
            yield rows
        else:
            table = io.StringIO()
            writer = csv.DictWriter(table, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
            path = self.folder / f"{next(self.numbers)}.{way}"
            path.write_text(table.getvalue() if way == "csv" else as_lines(rows), encoding="utf-8")
            yield path

    def some_ids(self, data):
        ids = st.sampled_from(sorted(self.documents))
        return data.draw(st.lists(ids, min_size=1, max_size=3, unique=True))

    @initialize(documents=DOCUMENTS, way=WAYS, shards=st.integers(1, 3))
    def start(self, documents, way, shards):
        self.build(documents, way, shards)

    @rule(documents=DOCUMENTS, way=WAYS, shards=st.integers(1, 3))
    def build(self, documents, way, shards):
        with self.source(records(documents), way) as source:
            cosieve.build(source, self.path, shards=shards)
        self.documents = dict(documents)

    @rule(documents=DOCUMENTS, way=WAYS, quick=QUICK)
    def add(self, documents, way, quick):
        with self.source(records(documents), way) as source:
            summary = cosieve.add(self.path, source, quick=quick)
        assert summary.replaced == [id for id in documents if id in self.documents]
        self.documents |= documents

    @rule(text=TEXTS, form=st.sampled_from(["python", "text", "jsonl"]), quick=QUICK)
    def add_without_an_id(self, text, form, quick):
        with piped(as_lines([{"text": text}]) if form == "jsonl" else text) as pipe:
            source, options = ([text], {}) if form == "python" else (pipe, {"format": form})
            assert cosieve.add(self.path, source, quick=quick, **options).replaced == []
        [id] = set(Index.open(self.path).ids) - self.documents.keys()
        self.documents[id] = {"title": "", "text": text}

    @precondition(lambda self: self.documents)
    @rule(
        data=st.data(),
        name=st.sampled_from(["status", "text", "title"]),
        value=TEXTS,
        way=WAYS,
        quick=QUICK,
    )
    def update(self, data, name, value, way, quick):
        ids = self.some_ids(data)
        with self.source([{"id": id, name: value} for id in ids], way) as source:
            cosieve.add(self.path, source, update=True, quick=quick)
        self.documents |= {id: self.documents[id] | {name: value} for id in ids}

    @precondition(lambda self: self.documents)
    @rule(data=st.data(), way=WAYS, quick=QUICK)
    def add_only_a_field(self, data, way, quick):
        rows = [{"id": id, "status": "closed"} for id in self.some_ids(data)]
        with self.source(rows, way) as source, pytest.raises(InputError, match="--update"):
            cosieve.add(self.path, source, quick=quick)

    @precondition(lambda self: self.documents)
    @rule(data=st.data(), quick=QUICK)
    def remove(self, data, quick):
        ids = self.some_ids(data)
        assert cosieve.remove(self.path, ids, quick=quick).removed == len(ids)
        self.documents = {id: d for id, d in self.documents.items() if id not in ids}

    @rule(documents=DOCUMENTS, is_build=st.booleans(), step=st.integers(0, 30))
    def write_on_a_disk_that_fills_up(self, documents, is_build, step):
        wanted = documents if is_build else self.documents | documents
        try:
            with failing_from(step):
                if is_build:
                    cosieve.build(records(documents), self.path, threads=1)
                else:
                    cosieve.add(self.path, records(documents), threads=1)
        except CosieveError:
            if self.stored(Index.open(self.path)) != wanted:
                return
        self.documents = dict(wanted)

    @rule(erase=st.booleans())
    def merge(self, erase):
        assert cosieve.merge(self.path, erase=erase).documents == len(self.documents)
        assert Index.open(self.path).info().waiting_changes == 0

    @rule(step=st.integers(0, 30))
    def merge_on_a_disk_that_fills_up(self, step):
        with suppress(CosieveError), failing_from(step):
            cosieve.merge(self.path, threads=1)

    @rule()
    def keep_open(self):
        self.earlier = Index.open(self.path), dict(self.documents)

    @staticmethod
    def stored(index):
        found = {id: index.document(id) for id in index.ids}
        assert [document.pop("id") for document in found.values()] == index.ids
        return found

    @invariant()
    def holds_the_dict(self):
        self.following = (
            Index.open(self.path) if self.following is None else self.following.latest()
        )
        now = [(index, self.documents) for index in (Index.open(self.path), self.following)]
        for index, documents in filter(None, (*now, self.earlier)):
            index.verify()
            assert self.stored(index) == documents
            hits = index.search("moth", k=100, method="exact").hits
            expected = {id for id, d in documents.items() if "moth" in d["title"] + d["text"]}
            assert {hit.id for hit in hits} == expected
