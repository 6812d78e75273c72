"""No job destroys a source, a verdict or an earlier output, however it is called or stopped."""

import csv
import os
import shutil
import signal
import subprocess

import openpyxl
import pytest

import cosieve
from cosieve_sources import copying
from tests.support import processes
from tests.support.corpora import ROOT
from tests.support.files import as_csv

TICKETS = (ROOT / "corpora/tickets.csv").read_bytes()
ROWS = [
    {"id": "1", "text": "The printer jams on thick paper"},
    {"id": "2", "text": "The printer jams on thick paper"},
    {"id": "3", "text": "Login fails after a password reset"},
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "d/inner").mkdir(parents=True)
    (tmp_path / "d/t.csv").write_bytes(TICKETS)
    return tmp_path


@pytest.mark.parametrize(
    "arguments",
    [
        ["duplicates", "d/**/*.csv", "-o", "d/t.csv"],
        ["duplicates", "links", "-o", "d/t.csv"],
        ["duplicates", "d/t.csv", "-o", "hard.csv"],
        ["dedupe", "-", "-o", "d/t.csv"],
        ["dedupe", "other.csv", "--against", "d/*.csv", "-o", "x.csv", "--dropped", "d/t.csv"],
        ["match", "other.csv", "links", "-o", "d/t.csv"],
        ["pairs", "d/*.csv", "--threshold", "0.5", "-o", "d/t.csv"],
        ["related", "links", "-o", "d/t.csv"],
    ],
    ids=" ".join,
)
def test_a_source_is_never_overwritten(folder, arguments):
    source = folder / "d/t.csv"
    (folder / "links").mkdir()
    (folder / "links/t.csv").symlink_to(source)
    (folder / "hard.csv").hardlink_to(source)
    (folder / "other.csv").write_bytes(TICKETS)
    with source.open("rb") as stdin:
        done = processes.cosieve(*arguments, stdin=stdin, status=2)
    assert "is an input" in done.stderr
    assert source.read_bytes() == TICKETS


def test_nor_by_saving_a_result(folder):
    for result in (cosieve.duplicates("d/*.csv"), cosieve.dedupe("d"), cosieve.match("d", ["x"])):
        with pytest.raises(cosieve.InvalidRequest, match="is an input"):
            result.save("d/inner/../t.csv")
    assert (folder / "d/t.csv").read_bytes() == TICKETS


def rows_of(path):
    header, *rows = openpyxl.load_workbook(path).active.iter_rows(values_only=True)
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_verdicts_and_notes_survive_another_run():
    processes.cosieve("duplicates", "d/t.csv", "-o", "review.xlsx")
    book = openpyxl.load_workbook("review.xlsx")
    header = [cell.value for cell in book.active[1]]
    book.active.cell(1, len(header) + 1, "My note")
    for row, verdict in ((2, "same"), (5, "different")):
        book.active.cell(row, header.index("verdict") + 1, verdict)
        book.active.cell(row, len(header) + 1, f"note {row}")
    book.save("review.xlsx")

    def typed():
        rows = rows_of("review.xlsx")
        return [(r["a"], r["b"], r["verdict"], r["My note"]) for r in rows if r["verdict"]]

    before = typed()
    assert len(before) == 2
    for flags in ([], ["--limit", 2]):
        processes.cosieve("duplicates", "d/t.csv", "-o", "review.xlsx", *flags)
        assert sorted(typed()) == sorted(before)
    refused = processes.cosieve("duplicates", "d/t.csv", "--groups", "-o", "review.xlsx", status=2)
    assert "verdicts" in refused.stderr
    with pytest.raises(cosieve.InvalidRequest, match="verdicts"):
        cosieve.dedupe("d/t.csv", output="review.xlsx")
    assert sorted(typed()) == sorted(before)


def test_a_verdict_does_not_move_to_another_row_with_the_same_number(folder):
    source, review = folder / "texts.csv", folder / "review.csv"
    source.write_text(as_csv([{"text": row["text"]} for row in ROWS]))
    cosieve.duplicates(source).save(review)
    [pair] = csv.DictReader(review.read_text().splitlines())
    review.write_text(as_csv([pair | {"verdict": "same"}]))
    source.write_text(as_csv([{"text": ROWS[2]["text"]}] * 2))
    cosieve.duplicates(source).save(review)
    rows = csv.DictReader(review.read_text().splitlines())
    assert [(row["a_title"][:5], row["verdict"]) for row in rows] == [
        ("Login", ""),
        ("The p", "same"),
    ]


@pytest.mark.parametrize("output", ["clean.csv", "clean.jsonl"])
def test_a_source_that_changed_is_not_copied(folder, output):
    source = folder / "rows.csv"
    source.write_text(as_csv(ROWS))
    result, before = cosieve.dedupe(source), source.stat()
    source.write_text(as_csv(ROWS[::-1]))
    os.utime(source, ns=(before.st_atime_ns, before.st_mtime_ns))
    with pytest.raises(cosieve.InputError, match=r"rows\.csv has changed"):
        result.save(output)
    assert not (folder / output).exists()


def test_a_name_that_looks_like_a_place_drops_the_right_row(folder):
    source = folder / "a:2 (sheet x), record 3.csv"
    source.write_text(as_csv(ROWS))
    cosieve.dedupe(source, "clean.csv")
    with (folder / "clean.csv").open() as file:
        assert [row["id"] for row in csv.DictReader(file)] == ["1", "3"]


def test_an_interrupted_folder_does_not_appear(folder, monkeypatch):
    (folder / "d/inner/u.csv").write_text(as_csv(ROWS))
    synced = []

    def interrupt(descriptor):
        synced.append(descriptor)
        if len(synced) == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(copying, "sync_file", interrupt)
    with pytest.raises(KeyboardInterrupt):
        cosieve.dedupe("d", "clean")
    assert [path.name for path in folder.iterdir()] == ["d"]


@pytest.mark.parametrize(
    ("dropped", "cause"),
    [
        ("missing/x.csv", "missing/x.csv"),
        ("x.unknown", "x.unknown must end in"),
        ("d", "d must end in"),
    ],
)
def test_a_bad_path_for_the_dropped_rows_leaves_the_output(folder, dropped, cause):
    (folder / "clean.csv").write_text("earlier")
    with pytest.raises(cosieve.CosieveError, match=cause):
        cosieve.dedupe("d/t.csv", "clean.csv", dropped=dropped)
    assert (folder / "clean.csv").read_text() == "earlier"


@pytest.mark.parametrize("ending", [signal.SIGHUP, signal.SIGTERM, signal.SIGKILL])
def test_scratch_files_do_not_stay(folder, ending):
    scratch = folder / "scratch"
    scratch.mkdir()
    environment = {"TMPDIR": str(scratch)}
    command = [*processes.COMMAND, "dedupe", "-", "-o", "clean.csv"]
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        env=os.environ | environment,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),  # Even under nohup.
    ) as job:
        processes.wait_until(lambda: any(path.is_file() for path in scratch.rglob("*")))
        if ending == signal.SIGKILL:
            processes.cosieve("duplicates", "d/t.csv", env=environment)
            assert any(scratch.iterdir()), "it cleared those of a job that still runs"
        job.send_signal(ending)
        job.wait(60)
    if ending == signal.SIGKILL:
        processes.cosieve("duplicates", "d/t.csv", env=environment)
    assert list(scratch.iterdir()) == []


def test_the_jobs_write_no_index(monkeypatch):
    monkeypatch.setattr("cosieve_indexer.writing.transaction.acquired", None)
    shutil.copy("d/t.csv", "u.csv")
    assert len(cosieve.duplicates("u.csv", fields="*")) > 0
    assert len(cosieve.dedupe("u.csv", against="d/t.csv")) == 0
    assert len(cosieve.match("u.csv", "d/t.csv")) > 0
