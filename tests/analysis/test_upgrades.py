"""An index finds its own words after the stemmer or Unicode has changed."""

import shutil

import pytest
import Stemmer

import cosieve
from cosieve import Index, StorageError
from cosieve_engine.analysis import steps, words
from cosieve_engine.analysis.analyzer import library_versions
from tests.support.corpora import ROOT

TEXTS = ["known internationally", "at “Intervals” of a day", "a day of intervals’ rest"]


class OtherStemmer:
    """Gives every word a stem that no real stemmer does."""

    def __init__(self, *arguments):
        pass

    def stemWords(self, words):  # noqa: N802
        return [f"{word}x" for word in words]


def upgrade(patch):
    patch.setattr(Stemmer, "Stemmer", OtherStemmer)
    patch.setitem(library_versions(), "pystemmer", "99")


def found(index, query):
    return sorted(hit.id for hit in index.search(query).hits)


@pytest.mark.parametrize("shards", [1, 2])
def test_searches_and_changes_under_another_stemmer(tmp_path, monkeypatch, shards):
    cosieve.build(TEXTS, tmp_path, shards=shards)
    queries = ["internationally", "“internationally”", "intervals", *TEXTS]
    before = [Index.open(tmp_path).search(q, snippets=True, explain=True) for q in queries]
    upgrade(monkeypatch)
    for query, earlier in zip(queries, before, strict=True):
        result = Index.open(tmp_path).search(query, snippets=True, explain=True)
        assert result.hits == earlier.hits != []
        assert result.explain == earlier.explain
    cosieve.add(tmp_path, ["internationally, at intervals"])
    assert found(Index.open(tmp_path), "internationally") == ["1", "4"]
    assert found(Index.open(tmp_path), "intervals") == ["2", "3", "4"]


def test_the_first_format_under_another_stemmer(tmp_path, monkeypatch):
    path = shutil.copytree(ROOT / "tests/fixtures/format-1/articles", tmp_path / "index")
    index = Index.open(path)
    own = words.split_words(index.document("sourdough")["text"])
    own = [word for word in own if found(index, word)]
    upgrade(monkeypatch)
    index = Index.open(path)
    assert index.info().format_version == 1
    assert sum(
        "sourdough" in found(index, word) or len(found(index, word)) == 10 for word in own
    ) > 0.95 * len(own)
    cosieve.add(path, ["a new text"])
    changed = Index.open(path)
    assert changed.info().format_version == 3
    assert list(map(changed.document, index.ids)) == list(map(index.document, index.ids))
    assert all(found(changed, word) for word in own)


def test_a_character_that_becomes_a_letter(tmp_path, monkeypatch):
    text = "heron\U0007abcdotter"
    cosieve.build([text], tmp_path)
    monkeypatch.setitem(library_versions(), "regex", "9999")
    cut = words.cut_into_words
    monkeypatch.setattr(steps, "cut_into_words", lambda text: cut(text.replace("\U0007abcd", "ж")))
    assert found(Index.open(tmp_path), text) == ["1"]


def test_a_step_of_a_later_release_is_refused(tmp_path, monkeypatch):
    cosieve.build(TEXTS, tmp_path)
    monkeypatch.delitem(steps.STEPS, "snowball")
    with pytest.raises(StorageError, match="needs the analysis step snowball: upgrade Cosieve"):
        Index.open(tmp_path)
