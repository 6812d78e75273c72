"""What a person sees: the help, and output that fits 80 columns."""

import re
import shlex
import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

from cosieve_cli.help import PAGE_OF, PAGES
from cosieve_cli.screen import wrapped
from tests.support.corpora import ROOT, topical_corpus
from tests.support.files import write_records
from tests.support.processes import cosieve, running

LONG = "The evening ferry from the northern harbour to the outer islands leaves from the old pier"


def printed(*arguments, **options):
    done = cosieve(*arguments, **options)
    text = done.stdout + done.stderr
    too_wide = [line for line in text.splitlines() if cell_len(line) > 80]
    assert [
        line for line in too_wide if not line.startswith("warning: ")
    ] == []  # One line in a log.
    return text


def test_the_first_line_is_the_readmes_and_the_commands_are_grouped():
    text = printed("--help")
    summary = text.splitlines()[2].strip()
    assert summary[:40] in (ROOT / "README.md").read_text()[:300]
    assert re.findall(r"(?m)^(\w.*):$", text) == ["Options", *PAGES]


def test_each_command_has_an_example_that_runs(tmp_path):
    for path in (ROOT / "corpora").glob("*.csv"):
        shutil.copy(path, tmp_path)
    (tmp_path / "queries.tsv").write_text("q\tcharged twice\n")
    (tmp_path / "qrels.txt").write_text("q 0 T-102 1\n")
    cosieve("pairs", "tickets.csv", "--threshold", 0.1, "-o", "duplicates.csv", cwd=tmp_path)
    for name, (example, main_flags) in PAGE_OF.items():
        text = printed(name, "--help")
        assert f"cosieve {name} {example}" in text
        if main_flags:
            assert re.findall(r"(?m)^(\w.*):$", text)[2] == "Main options"
        arguments = [tmp_path / a if "tickets." in a else a for a in shlex.split(example)]
        if name in ("serve", "review"):
            with running(name, *arguments) as server:
                assert server.get("/").is_success
        else:
            printed(name, *shlex.split(example), cwd=tmp_path)


def test_a_pair_of_long_rows_shows_where_they_differ(tmp_path):
    rows = [{"id": n, "title": f"{LONG} at {hour} on weekdays"} for n, hour in enumerate("67")]
    write_records(tmp_path / "a.csv", rows)
    write_records(tmp_path / "b.csv", [{"key": 9, "name": rows[1]["title"].replace("7", "8")}])
    for line in ("duplicates a.csv", "dedupe a.csv -o c.csv --threshold 0.3", "match a.csv b.csv"):
        text = printed(*line.split(), cwd=tmp_path)
        assert re.search(r"…[a-z ]+pier at \d on weekdays\n.*…[a-z ]+pier at \d on weekdays", text)
    owners = re.findall(r"columns: ([^:]*):", text)
    assert owners[:2] == ["a.csv", "b.csv"]
    assert set(owners[2:]) <= {"a.csv and b.csv"}


def test_the_reason_shows_a_late_difference_without_spaces(tmp_path):
    write_records(tmp_path / "a.csv", [{"name": "東京都の電車" * 12 + end} for end in "赤青"])
    why = printed("duplicates", "a.csv", cwd=tmp_path).partition("differs")[2]
    assert "赤" in why and "青" in why


@pytest.mark.parametrize("title", [LONG * 2, "渡輪" * 60], ids=["words", "wide"])
def test_long_titles_and_fields(tmp_path, title):
    rows = [{"title": title, "note": title} | row | {"title": title} for row in topical_corpus(4)]
    write_records(tmp_path / "a.jsonl", rows + rows[:1])
    printed("index", "a.jsonl", "-o", "i", "--skip-bad", cwd=tmp_path)
    for line in (
        "preview a.jsonl",
        "duplicates a.jsonl --fields note",
        "duplicates a.jsonl --groups",
        "duplicates a.jsonl --all-rows",
        "related i",
        f"search i --like {rows[0]['id']} --fields note --snippets --explain",
    ):
        assert title[:20] in printed(*line.split(), cwd=tmp_path)


@given(st.lists(st.sampled_from(["owl", ", ", " ", "  ", "(", "渡", "e\u0301", "x" * 70])))
def test_wrapping_loses_nothing(pieces):
    lines = list(wrapped("a" + "".join(pieces)))
    assert "".join(lines).replace(" ", "") == "a" + "".join(pieces).replace(" ", "")
    assert max(map(cell_len, lines)) <= 80
