"""With the real model, which the first run downloads."""

import json
import shutil

import numpy as np
import pytest

import cosieve
from cosieve import Index, InvalidRequest, ModelError
from cosieve.index import engine_of
from cosieve_engine.embedding import loading
from cosieve_engine.embedding.encoder import Encoder
from cosieve_engine.embedding.files import DEFAULT_MODEL, find_model
from cosieve_engine.search.kernels.arguments import NEAREST
from tests.support import processes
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


@pytest.fixture
def folder(tmp_path):
    files, folder = next(find_model(DEFAULT_MODEL)), tmp_path / "model"
    (folder / "1_Pooling").mkdir(parents=True)
    shutil.copy(files.folder / files.network, folder / "model.onnx")
    shutil.copy(files.tokenizer, folder)
    return folder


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
    vectors = np.array(
        list(map(Encoder(next(find_model(DEFAULT_MODEL)), "mean").encode, sentences)), float
    )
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


def test_a_missing_or_different_model(folder, tmp_path, monkeypatch):
    path = tmp_path / "index"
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
    (moved / "tokenizer.json").write_bytes((moved / "tokenizer.json").read_bytes() + b" ")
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


def test_hybrid_finds_what_shares_no_word(make_index):
    index = make_index([*DOCUMENTS, {"id": "q", "text": "Earthquake"}], embeddings=True)
    plain = index.search("seismic tremor")
    assert (plain.hits, "hybrid also finds" in plain.warnings[-1]) == ([], True)
    assert not index.search("report", k=3).warnings
    assert index.search("seismic tremor", hybrid=True, snippets=True, explain=True)[0].id == "q"
    assert not index.search("", hybrid=True).hits
    with pytest.raises(InvalidRequest, match="--embeddings gives them"):
        make_index(DOCUMENTS).search("report", hybrid=True)
    with pytest.raises(InvalidRequest, match="cannot be combined with sampled"):
        index.search("report", hybrid=True, method="sampled")


@pytest.mark.parametrize("shards", [1, 3])
def test_hybrid_adds_exactly_the_nearest_that_pass_the_filter(make_index, monkeypatch, shards):
    vectors = np.random.default_rng(0).integers(-127, 128, (900, 384), np.int8)
    monkeypatch.setattr(Encoder, "encode", lambda self, text: vectors[int(text.split()[0])])
    rows = [{"id": n, "text": f"{n} {'xy'[n % 3 > 0]}", "odd": n % 2} for n in range(900)]
    built = make_index(rows[:800], embeddings=True, shards=shards)
    cosieve.add(built, rows[780:], quick=True)
    unit = vectors / np.linalg.norm(vectors.astype(float), axis=1, keepdims=True)
    allowed = [n for n in np.argsort(-unit @ unit[3]).tolist() if n % 2 and n != 3]
    expected = {*allowed[:NEAREST], *(n for n in allowed if n % 3 == 0)}
    asked = {"like": "3", "hybrid": True, "filter": {"odd": 1}, "count": True}
    whole = Index(built).search(**asked, k=900, offset=0)
    assert ({int(hit.id) for hit in whole}, whole.total) == (expected, len(expected))
    pages = [Index(built).search(**asked, k=60, offset=n) for n in range(0, 300, 60)]
    assert [hit for page in pages for hit in page] == whole.hits


@pytest.mark.parametrize("hybrid", [False, True])
def test_a_deeper_search_embeds_its_query_once(make_index, monkeypatch, hybrid):
    vectors, texts = np.random.default_rng(0).integers(-127, 128, (400, 384), np.int8), []
    monkeypatch.setattr(
        Encoder, "encode", lambda self, text: texts.append(text) or vectors[int(text.split()[0])]
    )
    crowd = [{"text": f"{n} ferry", "thread": "a"} for n in range(396)]
    others = [{"text": f"{n} ferry late again today", "thread": n} for n in range(396, 400)]
    index = make_index([*crowd, *others], embeddings=True, shards=2)
    queries, asked = ["1 ferry", "2 ferry"], {"hybrid": hybrid, "offset": 0, "fields": ["thread"]}
    wholes = index.search_batch(queries, k=400, **asked)
    texts.clear()
    grouped = index.search_batch(queries, k=5, group_by="thread", count=True, **asked)
    assert texts == queries
    for result, whole in zip(grouped, wholes, strict=True):
        best = {}
        for hit in whole:
            best.setdefault(hit.fields["thread"], (hit.id, hit.score))
        assert ([(hit.id, hit.score) for hit in result], result.total) == ([*best.values()], 5)


def vectors_in(path):
    return engine_of(path).snapshot.shard_signals[0].embeddings.tolist()


def test_the_stated_pooling_is_used_and_kept(folder, tmp_path):
    def built(settings):
        (folder / "1_Pooling/config.json").write_text(json.dumps(settings))
        cosieve.build([QUERY], tmp_path / "index", model=folder)
        return vectors_in(tmp_path / "index")[0]

    [mean, first, last] = [built({"pooling_mode": mode}) for mode in ("mean", "cls", "lasttoken")]
    assert mean != first != last != mean
    assert built({"pooling_mode_lasttoken": True, "pooling_mode_cls_token": False}) == last
    assert built({"pooling_mode_cls_token": True}) == first
    for settings in ({"pooling_mode": "weightedmean"}, {"pooling_mode": ["cls", "mean"]}):
        with pytest.raises(ModelError, match="pools its tokens by"):
            built(settings)
    loading._checked.cache_clear()
    model = engine_of(tmp_path / "index").snapshot.manifest.settings.model
    assert loading.encoder_for(model).encode(QUERY).tolist() == first
    (folder / "1_Pooling/config.json").write_text('{"pooling_mode": "cls"}')
    of_version_2 = model.model_copy(update={"pooling": None, "network": None})
    assert loading.encoder_for(of_version_2).encode(QUERY).tolist() == mean
    (folder / "modules.json").write_text('[{"type": "sentence_transformers.models.Dense"}]')
    with pytest.raises(ModelError, match="has a Dense module"):
        built({})


def test_another_machine_fetches_the_same_file(tmp_path):
    from huggingface_hub import hf_hub_download

    for file in ("onnx/model.onnx", "tokenizer.json"):
        hf_hub_download(DEFAULT_MODEL, file, cache_dir=tmp_path / "one")
    one, other = ({"HF_HUB_CACHE": str(tmp_path / name)} for name in ("one", "other"))
    processes.cosieve("index", "-", "-o", tmp_path / "e", "--embeddings", input="A ferry", env=one)
    assert "1 hit" in processes.cosieve("search", tmp_path / "e", "ferry", env=other).stdout
    assert [file.name for file in (tmp_path / "other").rglob("*.onnx")] == ["model.onnx"]
