from datetime import datetime
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import cosieve

TEXTS = ["owls hunt mice", "owls hunt mice", "a slow ferry"]
FAR = [datetime(9999, 12, 31), datetime(9999, 12, 31), datetime(1, 1, 1, 0, 0, 0, 7)]


@pytest.fixture
def paths(tmp_path):
    return tmp_path / "in.parquet", tmp_path / "out.parquet"


def storage(path):
    group = pq.ParquetFile(path).metadata.row_group(0)
    chunks = map(group.column, range(group.num_columns))
    return [(chunk.physical_type, chunk.compression) for chunk in chunks]


@pytest.mark.parametrize(
    ("times", "unit"),
    [
        (pa.array(FAR), "us"),
        (pa.array([[{"at": time}] for time in FAR]), "us"),
        (pa.array([-1_001, -1_001, 10**18 + 1], pa.timestamp("ns")), "ns"),
    ],
    ids=["far", "nested", "nanoseconds"],
)
def test_int96(paths, times, unit):
    table = pa.table({"text": TEXTS, "until": times})
    spark = {"use_deprecated_int96_timestamps": True, "store_schema": False}
    pq.write_table(table, paths[0], compression="zstd", **spark)
    result = cosieve.dedupe(*paths)
    written = pq.read_table(paths[1], coerce_int96_timestamp_unit=unit)
    assert written["until"].combine_chunks().equals(times.take([0, 2]))
    assert storage(paths[1]) == storage(paths[0])
    assert unit == "ns" or "9999-12-31" in str(result.to_pandas()["until"][0])


def test_int96_that_arrow_cannot_hold_is_refused(paths):
    times = {"far": FAR, "fine": pa.array([1, 1, 1], pa.timestamp("ns"))}
    pq.write_table(pa.table({"text": TEXTS} | times), paths[0], flavor="spark")
    with pytest.raises(cosieve.InputError, match="INT96"):
        cosieve.dedupe(*paths)


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(101, 104, name="id"),
        pd.RangeIndex(9, 0, -3),
        pd.Index([5, 2, 8]),
        pd.Index(["x", "y", "z"], name="key"),
    ],
)
def test_the_index_of_pandas(paths, index):
    frame = pd.DataFrame({"text": TEXTS, "kind": pd.Categorical(["a", "a", "b"])}, index)
    frame.to_parquet(paths[0])
    result = cosieve.dedupe(*paths)
    pd.testing.assert_frame_equal(pd.read_parquet(paths[1]), frame.iloc[[0, 2]], False, False)
    assert index.name != "id" or result.kept == ["101", "103"]


def test_a_plain_index_makes_no_column(paths):
    pd.DataFrame({"text": TEXTS}).to_parquet(paths[0])
    cosieve.dedupe(*paths)
    assert pq.read_table(paths[1]).to_pydict() == {"text": TEXTS[1:]}


def test_types_that_arrow_cannot_filter(paths):
    columns = {
        "text": pa.array(TEXTS, pa.string_view()),
        "tags": pa.array([["a"], ["a"], []], pa.list_(pa.string_view())),
        "price": [Decimal("1.50"), Decimal("1.50"), None],
    }
    table = pa.table(columns, metadata={"made": "here"})
    pq.write_table(table, paths[0], compression="none", store_decimal_as_integer=True)
    cosieve.dedupe(*paths)
    assert pq.read_table(paths[1]).equals(pq.read_table(paths[0]).slice(1), check_metadata=True)
    assert storage(paths[1]) == storage(paths[0])
