"""A reader written from docs/format.md alone, with none of the library's code."""

import hashlib
import json
from itertools import pairwise

import numpy as np
import pytest
import zstandard

from cosieve import Index
from cosieve_indexer import build
from tests.support.corpora import ANIMALS, topical_corpus


def arrays(folder, entry):
    raw = (folder / entry["name"]).read_bytes()
    assert hashlib.sha256(raw).hexdigest() == entry["sha256"]
    found = {name: np.frombuffer(raw, t, n, at) for name, (t, at, n) in entry["arrays"].items()}
    for name in [name for name in found if name.endswith(".lengths")]:
        found[name.removesuffix(".lengths")] = np.append(0, found[name].cumsum(dtype=np.int64))
    return found


def strings(file, name):
    data, starts = file[f"{name}.data"].tobytes(), file[f"{name}.starts"]
    return [data[a:b].decode() for a, b in pairwise(starts)]


def look_up(file, name, text):
    value, buckets = 0xCBF29CE484222325, file[f"{name}.buckets"]
    for byte in text.encode():
        value = (value ^ byte) * 0x100000001B3 % 2**64
    bucket = (value ^ value >> 32) >> 1
    while strings(file, name)[buckets[bucket % len(buckets)] - 1] != text:
        assert buckets[bucket % len(buckets)]
        bucket += 1
    return buckets[bucket % len(buckets)] - 1


def test_the_specification_is_enough_to_read_an_index(tmp_path):
    documents = [*ANIMALS, {"id": "wide", "title": "", "text": "owl " * 300 + "café"}]
    build(documents, tmp_path)
    index, manifest = Index.open(tmp_path), json.loads((tmp_path / "manifest.json").read_bytes())
    checksum = manifest.pop("sha256")
    canonical = json.dumps(manifest, sort_keys=True, separators=(",", ":"))
    assert hashlib.sha256(canonical.encode()).hexdigest() == checksum
    vocabulary, [shard] = arrays(tmp_path, manifest["vocabulary"]), manifest["shards"]
    rows, columns, labels = (arrays(tmp_path, shard[k]) for k in ("rows", "columns", "documents"))
    assert strings(vocabulary, "terms")[: manifest["terms"]] == index.terms
    short = [{n: d[n] for n in d if n not in ("id", "title", "text")} for d in documents]
    assert list(map(json.loads, strings(labels, "short_fields"))) == short
    assert [look_up(labels, "ids", id) for id in index.ids] == list(range(len(index)))

    terms, counts = np.divmod(rows["entries"], 2 ** shard["count_bits"])
    counts[rows["wide_positions"]] = rows["wide_counts"]
    common = np.diff(rows["common_starts"])
    runs = np.diff(rows["starts"]) - common, common
    owners = np.concatenate([np.repeat(np.arange(shard["size"]), lengths) for lengths in runs])
    terms, counts = np.append(terms, rows["common"] >> 4), np.append(counts, rows["common"] & 15)
    matrix = np.zeros((shard["size"], terms.max() + 1))
    matrix[owners, terms] = (1 + np.log(counts)) * rows["factors"][owners]
    matrix = matrix[:, : manifest["terms"]] * vocabulary["factors"]
    assert matrix == pytest.approx(index.matrix().toarray())

    slots, levels = np.divmod(columns["entries"], 2 ** shard["weight_bits"])
    terms = np.repeat(np.arange(manifest["terms"]), np.diff(columns["starts"]))
    weights = matrix[columns["document_of_slot"][slots], terms]
    assert levels * columns["steps"][terms] == pytest.approx(weights, rel=1e-6)

    for document, (file, at, size, start, length) in zip(
        documents, labels["locations"].reshape(-1, 5), strict=True
    ):
        frame = (tmp_path / manifest["texts"][file]["name"]).read_bytes()[at : at + size]
        assert json.loads(zstandard.decompress(frame)[start : start + length]) == document


def test_and_to_read_a_long_text_with_its_dictionary(tmp_path):
    documents = [{"title": "", **d} for d in topical_corpus(3000)]
    documents[5]["text"] *= 100
    build(documents, tmp_path)
    manifest = json.loads((tmp_path / "manifest.json").read_bytes())
    [text], labels = manifest["texts"], arrays(tmp_path, manifest["shards"][0]["documents"])
    dictionary = zstandard.ZstdCompressionDict(arrays(tmp_path, text)["dictionary"].tobytes())
    raw, index = (tmp_path / text["name"]).read_bytes(), Index.open(tmp_path)
    for document, (_, at, size, start, length) in zip(
        documents[:9], labels["locations"].reshape(-1, 5), strict=False
    ):
        frames = zstandard.ZstdDecompressor(dictionary).stream_reader(
            raw[at : at + size], read_across_frames=True
        )
        assert (
            json.loads(frames.read()[start : start + length])
            == document
            == index.document(document["id"])
        )
