"""The public surface, which later releases may add to but never take from.

After a deliberate addition, renew the snapshots with UPDATE_SURFACE=1.
"""

import dataclasses
import inspect
import json
import os
import re
from pathlib import Path

import pytest
import typer

import cosieve
import cosieve.langchain
import cosieve.linalg
import cosieve_indexer
from cosieve_app.factory import create_app
from cosieve_app.settings import Settings
from cosieve_cli.main import COMMANDS, make_app
from cosieve_engine.measuring import options as corpus_options
from cosieve_engine.measuring.accuracy import Accuracy, CurvePoint, RightRankings
from cosieve_engine.measuring.topics import Topic, Topics
from cosieve_engine.measuring.tuning import Tuning
from cosieve_engine.search.options import SearchOptions
from cosieve_indexer import options as write_options
from cosieve_linking import options as linking_options
from cosieve_linking.jobs.dedupe import result as dedupe
from cosieve_linking.jobs.duplicates import result as duplicates
from cosieve_linking.jobs.match import result as match
from cosieve_linking.jobs.neighbours import Neighbours, Pair, Pairs
from cosieve_linking.jobs.related import Related
from tests.support.corpora import ROOT

PACKAGES = [cosieve, cosieve.linalg, cosieve.langchain, cosieve_indexer]
RETURNED = [Accuracy, CurvePoint, RightRankings, Pair, Pairs, Related, Topic, Topics, Tuning]
RETURNED += [duplicates.Duplicate, duplicates.Duplicates, duplicates.Group, match.Match, Neighbours]
RETURNED += [match.Matches, dedupe.Deduplicated, dedupe.Drop, dedupe.Threshold, dedupe.InConflict]
RETURNED += [duplicates.GroupedRow, duplicates.GroupedRows, match.Counts]
KEYWORDS = [
    SearchOptions,
    write_options.BuildOptions,
    write_options.AddOptions,
    write_options.WriteOptions,
    linking_options.PairsOptions,
    corpus_options.TopicsOptions,
    corpus_options.AccuracyOptions,
    write_options.MergeOptions,
    write_options.SyncOptions,
    linking_options.DuplicatesOptions,
    linking_options.DedupeOptions,
    linking_options.MatchOptions,
]


def described(member):
    if inspect.isclass(member):
        fields = (
            [f.name for f in dataclasses.fields(member)] if dataclasses.is_dataclass(member) else []
        )
        own = {
            name: getattr(member, name)
            for kind in member.__mro__
            if kind.__module__.startswith("cosieve")
            for name in vars(kind)
            if not name.startswith(("_", "model_"))
        }
        bases = [base.__name__ for base in member.__bases__]
        return {"bases": bases, "fields": fields} | {name: described(own[name]) for name in own}
    if not inspect.isroutine(member) or inspect.ismethoddescriptor(member):
        return "attribute"
    parameters = [
        p.replace(annotation=p.empty, default=... if inspect.isfunction(p.default) else p.default)
        for p in inspect.signature(member).parameters.values()
    ]
    return str(inspect.Signature(parameters))


def library():
    names = {
        f"{p.__name__}.{name}": described(getattr(p, name)) for p in PACKAGES for name in p.__all__
    }
    keywords = {
        model.__name__: {
            name: "required" if f.is_required() else repr(f.default)
            for name, f in model.model_fields.items()
        }
        for model in KEYWORDS
    }
    return names | {kind.__name__: described(kind) for kind in RETURNED} | keywords


def commands():
    group = typer.main.get_command(make_app(COMMANDS))
    return {
        name: [" ".join(p.opts + p.secondary_opts) for p in c.params]
        for name, c in group.commands.items()
    }


def openapi():
    """Without prose, and without what differs between versions of pydantic."""

    def pruned(value, is_names=False):
        if isinstance(value, list):
            return list(map(pruned, value))
        if not isinstance(value, dict):
            return value
        prose = () if is_names else ("description", "title", "summary", "examples", "info")
        return {
            key: pruned(item, key == "properties")
            for key, item in value.items()
            if key not in prose and (key, item) != ("additionalProperties", True)
        }

    return pruned(create_app(Settings(index="any")).openapi())


@pytest.mark.parametrize("surface", [library, commands, openapi])
def test_the_surface_is_as_released(surface):
    path = Path(__file__).parent / "fixtures" / "surface" / f"{surface.__name__}.json"
    if os.environ.get("UPDATE_SURFACE"):
        path.write_text(json.dumps(surface(), indent=1) + "\n")
    assert surface() == json.loads(path.read_text())


def test_every_public_name_and_flag_is_in_the_docs():
    docs = " ".join(path.read_text() for path in (ROOT / "docs").glob("*.md"))
    names = [name for package in PACKAGES for name in package.__all__]
    flags = [
        one.split()[-1 if "--no-" in one else 0]
        for listed in commands().values()
        for one in listed
        if one[0] == "-"
    ]
    words = {*re.findall(r"\w+", docs), *re.findall(r"(?<![\w-])--?\w[\w-]*", docs)}
    assert [name for name in names if name not in words] == []
    assert [f for f in flags if f not in words and f"`{f[2:].replace('-', '_')}`" not in docs] == []
