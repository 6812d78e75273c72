"""With the real model, which the first run downloads."""

import shutil

import numpy as np
import pytest

import cosieve
from cosieve import Index, ModelError
from cosieve_engine.embedding import loading
from cosieve_engine.embedding.encoder import Encoder
from cosieve_engine.embedding.files import DEFAULT_MODEL, find_model
from tests.support.reference import ids_of

DOCUMENTS = [
    {"id": "a", "text": "The report lists each invoice"},
    {"id": "b", "text": "The report says the automobile will not start"},
    {"id": "c", "text": "A report on wild yeast"},
]
QUERY = "report of a broken car engine"


@pytest.fixture
def encoded(monkeypatch):
    texts, encode = [], Encoder.encode
    monkeypatch.setattr(
        Encoder, "encode", lambda self, text: texts.append(text) or encode(self, text)
    )
    return texts


@pytest.mark.parametrize("preset", ["classic", "text"])
def test_meaning_counts(make_index, preset):
    assert ids_of(make_index(DOCUMENTS, preset=preset).search(QUERY))[0] != "b"
    hits = (
        make_index(DOCUMENTS, preset=preset, embeddings=True, shards=2)
        .search(QUERY, explain=True)
        .hits
    )
    assert hits[0].id == "b"
    assert hits[0].signals["embedding"] > 1.5 * hits[1].signals["embedding"]


def test_the_vectors_are_the_models():
    """The cosines that the documentation of sentence-transformers gives for this model."""
    sentences = [
        "The weather is lovely today.",
        "It's so sunny outside!",
        "He drove to the stadium.",
    ]
    vectors = np.array(list(map(Encoder(find_model(DEFAULT_MODEL)).encode, sentences)), float)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    assert vectors[1:] @ vectors[0] == pytest.approx([0.666, 0.105], abs=0.03)


def test_a_change_embeds_only_what_is_new(tmp_path, encoded, make_index):
    stages = []
    cosieve.build(
        DOCUMENTS[:2],
        tmp_path,
        preset="text",
        embeddings=True,
        progress=lambda *a: stages.append(a),
    )
    assert ("Embedding", 2, 2) in stages
    cosieve.add(tmp_path, DOCUMENTS[1:])
    cosieve.add(tmp_path, [{"id": "a", "status": "open"}], update=True)
    assert sorted(encoded) == sorted(document["text"] for document in DOCUMENTS)
    fresh = make_index(DOCUMENTS, preset="text", embeddings=True)
    assert Index.open(tmp_path).search(QUERY).hits == fresh.search(QUERY).hits


def test_a_missing_or_different_model(tmp_path, monkeypatch):
    files, folder, path = find_model(DEFAULT_MODEL), tmp_path / "model", tmp_path / "index"
    folder.mkdir()
    shutil.copy(files.network, folder / "model.onnx")
    shutil.copy(files.tokenizer, folder)
    cosieve.build(DOCUMENTS, path, preset="text", model=folder)
    expected, moved = Index.open(path).search(QUERY).hits, folder.rename(tmp_path / "moved")
    loading._checked.cache_clear()
    assert Index.open(path).search(like="a").hits[0].similarity
    cosieve.remove(shutil.copytree(path, tmp_path / "copy"), "a")
    for work in (lambda: Index.open(path).search(QUERY), lambda: cosieve.add(path, ["new"])):
        with pytest.raises(ModelError, match="does not exist; set COSIEVE_MODEL"):
            work()
    monkeypatch.setenv("COSIEVE_MODEL", str(moved))
    assert Index.open(path).search(QUERY).hits == expected
    loading._checked.cache_clear()
    (moved / "tokenizer.json").write_bytes(files.tokenizer.read_bytes() + b" ")
    with pytest.raises(ModelError, match="differs from the index's"):
        Index.open(path).search(QUERY)
    (moved / "model.onnx").write_text("no network")
    with pytest.raises(ModelError, match="cannot run the model"):
        cosieve.build(DOCUMENTS, path, model=moved)


def test_a_quick_write_is_embedded_once(tmp_path, encoded):
    cosieve.build(DOCUMENTS[::2], tmp_path, preset="text", embeddings=True)
    cosieve.add(tmp_path, DOCUMENTS[1:2], quick=True)
    assert ids_of(Index.open(tmp_path).search(QUERY))[0] == "b"
    cosieve.merge(tmp_path)
    assert encoded.count(DOCUMENTS[1]["text"]) == 1
