"""What a Python user tries without reading."""

import pickle
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import cosieve
from cosieve import Index, InvalidRequest
from tests.support import processes
from tests.support.corpora import MARKUP, ROOT

COLUMNS = {"id": [7, 8, 9], "text": ["owls hunt mice", None, "a slow ferry"]}
BY_ID = dict(zip(*COLUMNS.values(), strict=True))
TABLES = [
    COLUMNS,
    BY_ID,
    pd.DataFrame(COLUMNS),
    pd.DataFrame(COLUMNS).convert_dtypes(),
    pd.DataFrame(COLUMNS).set_index("id").rename_axis(None),
    pd.Series(BY_ID, dtype="string"),
    pl.DataFrame(COLUMNS),
    pl.LazyFrame(COLUMNS),
    pa.table(COLUMNS),
]


@pytest.fixture(scope="module")
def index():
    return Index.from_documents(COLUMNS)


@pytest.mark.parametrize("table", TABLES, ids=lambda own: type(own).__name__)
def test_any_table_as_documents_and_as_queries(table):
    index = Index.from_documents(table, preset="text")
    assert (index.ids, index.document(np.int64(8))["text"]) == (["7", "8", "9"], "")
    assert index.search("ferry").to_pandas()["id"].tolist() == [9]
    found = index.search_batch(table, k=1).to_pandas()
    assert found[["query", "id"]].to_numpy().tolist() == [[7, 7], [9, 9]]


@pytest.mark.parametrize("kind", [list, np.array, pd.Series, pl.Series, pa.array])
def test_any_column_of_texts(kind):
    texts = kind(COLUMNS["text"])
    results = Index.from_documents(texts).search_batch(texts)
    assert [[hit.id for hit in result] for result in results] == [["0"], [], ["2"]]


def test_missing_values_and_numbers_as_ids(index):
    assert [len(own) for own in index.search_batch([np.nan, pd.NA, None, "owl"])] == [0, 0, 0, 1]
    assert index.search(pd.NA).hits == []
    for like in (7, np.int64(7), np.array([7, 9]), [np.int32(7)], pd.Series([7]), pa.array([7])):
        assert index.search(like=like).entries_total > 0
    assert index.search("owl ferry", filter={"id": np.int64(9)})[0].id == "9"


def test_a_batch_of_one_string_is_refused(index):
    with pytest.raises(InvalidRequest, match="for one text, call search"):
        index.search_batch("owls")
    with pytest.raises(InvalidRequest, match=r"^k: "):
        index.search_batch(["owls"], k=0)
    with pytest.raises(TypeError, match="from_documents"):
        Index(["owls"])


def test_a_result_without_hits_is_still_true(index):
    assert index.search("zebra")
    assert list(index.search("zebra").to_pandas()) == ["id", "score", "title", "rank"]


def test_every_result_is_a_table(tmp_path):
    summary = cosieve.build([ROOT / "corpora/articles.jsonl", {"title": f"{MARKUP} owl"}], tmp_path)
    index = Index(tmp_path)
    for result in (
        summary,
        index.info(),
        index.search("owl", fields=["topic"], snippets=True),
        index.search_batch(["owl"]),
        cosieve.pairs(index, 0.2),
        cosieve.related(index),
        cosieve.duplicates(index),
        cosieve.topics(index, 3),
        cosieve.accuracy(index, runs=1),
        cosieve.evaluate(index, {"q": "yeast"}, {"q": {"sourdough": 1}}),
    ):
        assert len(result.to_pandas()) > 0
        assert "<table" in result._repr_html_()
        assert "<script" not in result._repr_html_()


def test_saving_with_waiting_changes_and_closing(tmp_path):
    with Index.from_documents(COLUMNS) as index:
        cosieve.add(index, [{"id": "new", "text": "owls"}], quick=True)
        for _ in range(2):
            index.latest().save(tmp_path)
        folder = Path(index)
    assert not folder.exists()
    assert Index(tmp_path).ids == ["7", "8", "9", "new"]
    Index(tmp_path).verify()
    with pytest.raises(cosieve.StorageError, match="closed"):
        index.search("owl")


def test_pickling(index, animals):
    searches = (joblib.delayed(own.search)("owl") for own in (index, animals))
    assert [result[0].id for result in joblib.Parallel(2)(searches)] == ["7", "007"]
    orphan = pickle.dumps(Index.from_documents(COLUMNS))
    assert pickle.loads(orphan).search("owl").to_pandas()["id"].tolist() == [7]
    assert len(pickle.dumps(animals)) < 1000


def test_one_import_is_enough_and_needs_no_table_library():
    code = "import sys, cosieve; cosieve.Index.from_documents(['owl']).search_batch(['owl']);"
    code += "assert not {'pandas', 'polars', 'pyarrow'} & set(sys.modules); cosieve.linalg"
    subprocess.run([sys.executable, "-c", code], check=True)
    assert cosieve.__version__ == version("cosieve")
    assert "--limit" in processes.cosieve("duplicates", "-h").stdout


def test_mypy_catches_a_slip(tmp_path):
    code = "import cosieve\ncosieve.Index('a').search('b', k=1, methd='exact')"
    (tmp_path / "slip.py").write_text(code)
    command = [sys.executable, "-m", "mypy", tmp_path / "slip.py"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    assert 'Unexpected keyword argument "methd"' in done.stdout


def test_whole_numbers_are_ids_everywhere(tmp_path):
    index = cosieve.Index.from_documents(["wild yeast", "wild yeast bread", "tides", "emu"])
    assert index.document(1.0)["id"] == index.search(like=0.0)[0].id == "1"
    assert cosieve.evaluate(index, {7: "bread"}, {"7": {1: 1}})["MRR"] == 1
    known = pd.DataFrame({"a": [0, None], "b": [1, 2]})
    assert len(list(cosieve.duplicates(index))) == 1
    assert not list(cosieve.duplicates(index, known=known))
    index.save(tmp_path / "index")
    cosieve.remove(tmp_path / "index", pd.Series([2.0, 3.0]))
    assert cosieve.evaluate(tmp_path / "index", {7: "tides"}, {7: {2: 1}})["MRR"] == 0


def test_negative_threads_are_refused(animals):
    with pytest.raises(cosieve.InvalidRequest, match="threads"):
        animals.search_batch(["cat"], threads=-1)


def test_duplicates_pickle_with_their_groups():
    found = cosieve.duplicates(["wild yeast", "wild yeast", "tides", "tides", "emu"])
    copy = pickle.loads(pickle.dumps(found))
    assert copy.to_pandas().equals(found.to_pandas())
    assert list(copy.groups(1)) == list(found.groups(1)) != []


def test_missing_and_later_ids_keep_the_column_whole():
    index = cosieve.Index.from_documents([{"id": id, "text": "emu"} for id in (1, 2, None)])
    cosieve.add(index, [{"id": 3, "text": "emu"}])
    ids = pickle.loads(pickle.dumps(index.latest())).search("emu").to_pandas()["id"]
    assert ids.tolist() == [1, 2, 3, pd.NA]


def test_repeated_row_labels_get_advice():
    with pytest.raises(cosieve.InputError, match="reset_index"):
        cosieve.Index.from_documents(pd.DataFrame({"text": ["emu", "yak"]}, index=[0, 0]))


def test_no_hits_make_the_usual_columns(animals):
    found, nothing = (animals.search(query).to_pandas() for query in ("heron", "quokka"))
    assert list(nothing) == list(found)
    assert nothing.dtypes[["score", "rank"]].equals(found.dtypes[["score", "rank"]])


def test_a_batch_takes_records_and_prefers_a_column_called_query(animals):
    for given in (
        pd.DataFrame({"query": ["toad"], "text": ["heron"]}),
        [{"key": 7, "text": "toad"}],
    ):
        assert animals.search_batch(given)[0].hits == animals.search("toad").hits
