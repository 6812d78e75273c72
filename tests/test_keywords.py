"""Editors and mypy cannot read a pydantic model as keywords, so `keywords.py` is made from them.

After changing an option, renew that file with UPDATE_SURFACE=1.
"""

import os
import pydoc
import subprocess
import sys
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

from pydantic import ByteSize

import cosieve
from cosieve_engine.measuring import options as corpus
from cosieve_engine.search.options import SearchOptions
from cosieve_indexer import keywords, options
from cosieve_linking import options as linking
from cosieve_sources.options import Format


def fields(model, but=(), only=None):
    return {n: f for n, f in model.model_fields.items() if n not in but and n in (only or [n])}


READING = fields(linking.CorpusOptions, only=[*linking.SOURCE_OPTIONS, "cluster"])
SHARED = fields(SearchOptions, but=["query", "title", "like", "terms", "document", "k"])
CLASSES = {
    "Search": fields(SearchOptions, but=["query"]),
    "Batch": fields(SearchOptions, only=["k"]) | SHARED,
    "Evaluate": SHARED,
    "Related": SHARED | READING,
    "Pairs": fields(linking.PairsOptions, but=["threshold"]) | READING,
    "Topics": fields(corpus.TopicsOptions, but=["count"]),
    "Accuracy": fields(corpus.AccuracyOptions),
    "Build": fields(options.BuildOptions),
    "Add": fields(options.AddOptions),
    "Remove": fields(options.ChangeOptions),
    "Merge": fields(options.MergeOptions),
    "Sync": fields(options.SyncOptions),
    "Duplicates": fields(linking.DuplicatesOptions, but=["grace"]),
    "Dedupe": fields(linking.DedupeOptions, but=["grace"]),
    "Match": fields(linking.MatchOptions, but=["grace"]),
}
# What validation takes beside a field's own type, and a type too long to spell out each time.
WIDER = {
    "format": "Format | None",
    "like": "Id | Iterable[Id] | None",
    "since": "str | date | None",
    "model": "str | PathLike[str] | None",
    "document": "Mapping[str, Any] | None",
    "terms": "Mapping[str, float] | None",
    "filter": "Mapping[str, Any] | None",
}
HEAD = '''"""The options as typed keywords. tests/test_keywords.py writes this file."""

from collections.abc import Iterable, Mapping
from datetime import date
from os import PathLike
from typing import Any, Literal, SupportsIndex, TypedDict

Id = str | SupportsIndex
'''


def spelled(kind):
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return " | ".join(map(spelled, arguments))
    if origin is Annotated:
        return spelled(arguments[0])
    if origin is Literal:
        return f"Literal{list(arguments)}"
    if origin in (list, frozenset):
        return "Iterable[str]"
    names = {NoneType: "None", Path: "PathLike[str]", ByteSize: "int | str"}
    return names.get(kind) or kind.__name__


def test_the_keywords_are_those_of_the_models():
    code = f"{HEAD}Format = {spelled(Format)}\n"
    for name, own in CLASSES.items():
        code += f"class {name}Keywords(TypedDict, total=False):\n"
        code += "".join(
            f"    {n}: {WIDER.get(n) or spelled(f.annotation)}\n" for n, f in own.items()
        )
    command = [sys.executable, "-m", "ruff", "format", "--line-length", "100", "-"]
    code, path = subprocess.check_output(command, input=code, text=True), Path(keywords.__file__)
    if os.environ.get("UPDATE_SURFACE"):
        path.write_text(code)
    assert path.read_text() == code


def test_help_lists_them():
    shown = pydoc.render_doc(cosieve.Index.search)
    assert "min_score=None" in shown
    assert "recall: " in shown
