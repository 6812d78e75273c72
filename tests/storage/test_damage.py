import json
import os
import shutil
import warnings

import numpy as np
import pytest

from cosieve import CosieveError, DamagedIndex, Index, StorageError
from cosieve_indexer import add, build
from tests.support.corpora import topical_corpus
from tests.support.processes import cosieve

KINDS = ["vocabulary", "rows", "columns", "documents", "text", "manifest"]


@pytest.fixture
def path(tmp_path, topical_path):
    return shutil.copytree(topical_path, tmp_path / "index")


def use(path):
    index = Index.open(path)
    for options in ({}, {"method": "exact"}, {"draws": "independent"}, {"rescore": True}):
        index.search(like="d5", **options)
        index.search("w1 w2 w30 w20001 wé", **options)
    index.search(
        "w1 w5", filter={"topic": [1, 2], "number": {"lt": 99}}, explain=True, snippets=True
    )
    index.search_batch([{"like": f"d{number}"} for number in range(20)])
    return index.document("d7"), index.ids, index.terms, index.info()


@pytest.mark.parametrize("kind", KINDS)
def test_a_truncated_or_missing_file_is_named_on_opening(path, kind):
    [file] = path.glob(f"{kind}*")
    os.truncate(file, file.stat().st_size // 2)
    with pytest.raises(DamagedIndex, match=file.name):
        Index.open(path)
    file.unlink()
    with pytest.raises(DamagedIndex, match=f"{file.name} is missing"):
        Index.open(path)


@pytest.mark.parametrize("kind", KINDS)
def test_flipped_bits_never_crash_and_are_found(path, kind):
    [file] = path.glob(f"{kind}*")
    whole, generator = np.frombuffer(file.read_bytes(), np.uint8), np.random.default_rng(3)
    for flips in (1, 10, 100, 1000, 10_000, 100_000) * 2:
        raw, places = whole.copy(), generator.integers(len(whole), size=flips)
        raw[places] ^= 1 << generator.integers(8, size=flips, dtype=np.uint8)
        file.unlink()
        file.write_bytes(raw.tobytes())
        try:
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                use(path)
        except CosieveError:
            pass
        with pytest.raises(StorageError, match=file.name):
            Index.open(path).verify()


def test_a_file_cut_short_while_it_is_open(path):
    index, [file] = Index.open(path), path.glob("columns*")
    os.truncate(file, 10)
    with pytest.raises(DamagedIndex, match="cut short"):
        index.search(like="d1")


def test_damage_is_named_by_verify_and_never_carried_on(path):
    assert "is whole" in cosieve("verify", path).stdout
    [file] = path.glob("rows*")
    file.write_bytes(b"?" + file.read_bytes()[1:])
    assert file.name in cosieve("verify", path, status=1).stderr
    with pytest.raises(DamagedIndex, match=file.name):
        add(path, ["more"])
    assert len(cosieve("export", path).stdout.splitlines()) == 4000
    build(topical_corpus(4000), path)
    Index.open(path).verify()


def test_a_newer_format_is_refused_by_name(path):
    manifest = path / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"version": 99}))
    for attempt in (Index.open, lambda path: build(["a"], path)):
        with pytest.raises(StorageError, match="format version 99"):
            attempt(path)
