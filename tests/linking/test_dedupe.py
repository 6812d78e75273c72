import gzip
import json
import sqlite3
from contextlib import closing

import numpy as np
import openpyxl
import pandas as pd
import pytest
from sklearn.preprocessing import normalize

import cosieve
from cosieve import InvalidRequest
from cosieve_linking.joins import exact_pairs
from tests.support import processes

ROWS = pd.DataFrame(
    {
        "ref": ["007", "8", "9", "10", "11"],
        "text": ["Café owls,\nhunting", "Café owls,\nhunting", "", "", "=A slow ferry"],
        "size": [1.5, 1.5, 3.0, 4.0, 5.0],
    }
)
KEPT = ROWS.drop(1)


@pytest.mark.parametrize("keep", ["first", "last", "longest"])
def test_against_a_plain_loop(make_index, monkeypatch, keep):
    for name, size in (("BLOCK_ENTRIES", 400), ("ROWS_TOGETHER", 30), ("MATCHES_TOGETHER", 5)):
        monkeypatch.setattr(exact_pairs, name, size)
    generator = np.random.default_rng(0)
    texts = [" ".join(f"w{n}" for n in generator.integers(0, 9, 3 + n % 5)) for n in range(300)]
    unit = normalize(make_index(texts).matrix())
    cosines = (unit @ unit.T).toarray() + 1e-10
    key = {"first": int, "last": np.negative, "longest": lambda n: -len(texts[n])}[keep]
    result = cosieve.dedupe(texts, preset="classic", keep=keep, threshold=0.85)
    assert 0.85 in [threshold for threshold, *_ in result.thresholds]
    assert len(result.dropped) > 0
    for threshold, count, example in result.thresholds:
        kept = []
        for row in sorted(range(300), key=key):
            kept += [row] * int(cosines[row, kept].max(initial=0) < threshold)
        assert count == 300 - len(kept)
        assert example.similarity >= threshold
        assert threshold != 0.85 or result.kept == sorted(kept)
    for drop in result.dropped:
        assert drop.kept in result.kept
        assert drop.similarity == pytest.approx(cosines[drop.dropped, drop.kept])


def test_against_another_set():
    test = ["owls hunt mice at night", "a slow ferry", "a slow ferry", "to be", None]
    result = cosieve.dedupe(test, against=["", "To be", "Owls hunt mice, at night!"], preset="text")
    assert [drop[:2] for drop in result.dropped] == [(0, 2), (3, 1)]


@pytest.mark.parametrize("options", [{}, {"exact": True}, {"threshold": 0.99}])
def test_against_with_more_rows_than_any_sample(options):
    texts = [f"the ferry of line {n} is late by {n} minutes" for n in range(1500)]
    result = cosieve.dedupe(texts[:1000], against=texts[700:], **options)
    assert [drop[:2] for drop in result.dropped] == [(n, n - 700) for n in range(700, 1000)]


def test_against_texts_without_titles():
    test = [
        {"title": "Printer trouble again", "text": "it jams"},
        {"title": "Owls", "text": "hunt"},
    ]
    assert cosieve.dedupe(test, against=["it jams"]).kept == [1]


def test_a_frame_keeps_its_labels_and_types():
    pd.testing.assert_frame_equal(cosieve.dedupe(ROWS).to_pandas(), KEPT)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_csv_byte_for_byte(tmp_path, encoding, ending):
    def raw(rows):
        text = "Export\n\n" + rows.to_csv(index=False, sep=";")
        return text.replace("\n", ending).encode(encoding)

    (tmp_path / "in.csv.gz").write_bytes(gzip.compress(raw(ROWS)))
    cosieve.dedupe(tmp_path / "in.csv.gz", tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes() == raw(KEPT)
    assert pd.read_csv(tmp_path / "out.dropped.csv").similarity.tolist() == [1]


def to_sqlite(rows, path):
    with closing(sqlite3.connect(path)) as database:
        rows.to_sql("the rows", database, index=False)


def read_sqlite(path):
    with closing(sqlite3.connect(path)) as database:
        return database.execute("SELECT * FROM 'the rows'").fetchall()


FORMATS = {
    "jsonl": (lambda r, p: r.to_json(p, orient="records", lines=True), lambda p: p.read_bytes()),
    "json": (lambda r, p: r.to_json(p, orient="records"), lambda p: json.loads(p.read_text())),
    "parquet": (lambda r, p: r.to_parquet(p, index=False), lambda p: pd.read_parquet(p).to_dict()),
    "xlsx": (
        lambda r, p: r.replace("^=", "", regex=True).to_excel(p, index=False),
        lambda p: list(openpyxl.load_workbook(p).active.values),
    ),
    "db": (to_sqlite, read_sqlite),
}


@pytest.mark.parametrize("suffix", FORMATS)
def test_its_own_format_and_another(tmp_path, suffix):
    (write, read), paths = FORMATS[suffix], [tmp_path / f"{name}.{suffix}" for name in "abc"]
    write(ROWS, paths[0])
    write(KEPT, paths[1])
    cosieve.dedupe(paths[0], paths[2]).save(tmp_path / "other.csv")
    assert read(paths[2]) == read(paths[1])
    other = pd.read_csv(tmp_path / "other.csv", dtype={"ref": str})
    assert (list(other), other.ref.tolist()) == (list(ROWS), KEPT.ref.tolist())


def test_a_folder(tmp_path):
    (tmp_path / "in/sub").mkdir(parents=True)
    for name, text in (("a.txt", "owls"), ("sub/b.txt", "owls"), ("sub/c.txt", "ferry")):
        (tmp_path / "in" / name).write_text(text)
    (tmp_path / "in/z.csv").write_text("id,text\n1,ferry\n2,moth\n")
    cosieve.dedupe(tmp_path / "in", tmp_path / "out")
    written = {path.name: path.read_text() for path in (tmp_path / "out").rglob("*.*")}
    assert written == {"a.txt": "owls", "c.txt": "ferry", "z.csv": "id,text\n2,moth\n"}


def test_the_source_is_never_overwritten(tmp_path):
    source = tmp_path / "x.dropped.csv"
    ROWS.to_csv(source)
    (tmp_path / "link.csv").symlink_to(source)
    for output in (source, tmp_path / "link.csv", tmp_path / "x.csv"):
        with pytest.raises(InvalidRequest, match="never overwritten"):
            cosieve.dedupe(source, output)


def test_the_command_on_a_pipe(tmp_path):
    done = processes.cosieve("dedupe", "-", "-o", "out.csv", input=ROWS.to_csv(), cwd=tmp_path)
    assert (tmp_path / "out.csv").read_text() == KEPT.to_csv()
    assert "Dropped 1," in done.stdout
