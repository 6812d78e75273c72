"""Answers settle their pairs, teach the judge, and stay with their rows."""

import json
import os

import openpyxl
import pandas as pd
import pytest

import cosieve
from tests.support import processes
from tests.support.records import people


@pytest.fixture
def rows():
    """Rows 40 to 49 are rows 0 to 9 with a slip."""
    return pd.concat([people(40), people(10, slips=True)], ignore_index=True)


def groups(source, **options):
    return [row.group for row in cosieve.duplicates(source, all_rows=True, **options)]


def answer(path, sheet, verdicts):
    workbook = openpyxl.load_workbook(path)
    cells = workbook[sheet] if sheet else workbook.active
    column = [cell.value for cell in cells[1]].index("verdict") + 1
    for row, verdict in enumerate(verdicts, 2):
        cells.cell(row, column, verdict)
    workbook.save(path)


def test_verdicts_settle_groups_and_drops(rows):
    known = [(0, 40, "different"), (20, 21, "same")]
    before, after = groups(rows), groups(rows, known=known)
    assert (before[0] == before[40], before[20] == before[21]) == (True, False)
    assert (after[0] == after[40], after[20] == after[21]) == (False, True)
    drops = {drop.dropped: drop for drop in cosieve.dedupe(rows, known=known).dropped}
    assert 40 in {drop.dropped for drop in cosieve.dedupe(rows).dropped} - drops.keys()
    assert (drops[21].kept, drops[21].confidence, drops[21].why) == (20, 1, "settled by a verdict")


@pytest.mark.parametrize("options", [{}, {"one_to_one": True}, {"preset": "text"}])
def test_verdicts_settle_matches(options):
    known = [{"left": 0, "right": 0, "verdict": "different"}, (1, 7, "same")]
    found = cosieve.match(people(10, slips=True), people(30), known=known, **options)
    partners = {one.left: one for one in found}
    assert 0 not in partners or partners[0].right != 0
    assert (partners[1].right, partners[1].confidence, partners[1].decision) == (7, 1, "same")
    assert partners[2].right == 2


@pytest.mark.parametrize("known", [("12", "34"), ["12", "34", "same"]])
def test_the_letters_of_an_id_are_no_pair(rows, known):
    with pytest.raises(cosieve.InvalidRequest, match="pairs of ids"):
        cosieve.duplicates(rows, known=known)


def test_answers_teach_about_other_pairs():
    """Here the rows that share a mailbox are relatives, and those with a slip are copies."""
    relatives = people(60)[20:].assign(born=people(140).born[100:].to_numpy())
    rows = pd.concat([people(100), people(20, slips=True), relatives], ignore_index=True)
    known = [(n, n + 100, "same" if n < 20 else "different") for n in range(15, 32)]
    before, after = groups(rows), groups(rows, known=known)
    assert sum(before[n] == before[n + 100] for n in range(60)) == 60
    assert [n for n in range(60) if after[n] == after[n + 100]] == list(range(20))


def test_one_slip_does_not_undo_the_rest(rows):
    found = groups(rows, known=[(0, 40, "different"), (20, 21, "same")])
    assert found[1:10] == found[41:]
    assert len(set(found)) == 40


def test_questions_are_new_and_show_all_columns(rows, tmp_path):
    rows.rename_axis("id").rename("p{}".format).to_csv(source := tmp_path / "people.csv")
    sheet = tmp_path / "asked.xlsx"
    assert "6 pairs" in processes.cosieve("duplicates", source, "--ask", 6).stderr
    processes.cosieve("duplicates", source, "--ask", 6, "-o", sheet)
    asked = pd.read_excel(sheet)
    assert {"a_born", "b_email", "why"} <= set(asked)
    answer(
        sheet,
        None,
        [
            "same" if int(b[1:]) - int(a[1:]) == 40 else "different"
            for a, b in zip(asked.a, asked.b, strict=True)
        ],
    )
    done = processes.cosieve("duplicates", source, "--ask", 3, "--known", sheet, "--json")
    again = {(line["a"], line["b"]) for line in map(json.loads, done.stdout.splitlines())}
    assert len(again - set(zip(asked.a, asked.b, strict=True))) == 3


def test_verdicts_follow_rows_that_have_only_numbers(rows, tmp_path):
    source, sheet = tmp_path / "people.csv", tmp_path / "review.xlsx"
    rows.to_csv(source, index=False)
    found = cosieve.duplicates(source, limit=1)
    found.save(sheet)
    answer(sheet, None, ["different"])
    a, b = (int(id.split(":")[1]) - int(found[0].a.split(":")[1]) for id in found[0][:2])
    email = rows.email[
        [row.id for row in cosieve.duplicates(source, all_rows=True)].index(found[0].a)
    ]
    assert b - a == 40
    rows[::-1].to_csv(source, index=False)
    table = cosieve.duplicates(source, all_rows=True, known=sheet).to_pandas()
    parted = table.groupby("email").group.nunique()
    assert parted[parted > 1].index.tolist() == [email]


def test_the_workbook_of_a_match(tmp_path):
    left, right = people(12, slips=True), people(30)[2:].rename(columns={"city": "town"})
    left.loc[5, "born"], book = "1931-02-03", tmp_path / "matches.xlsx"
    found = cosieve.match(left, right, fields="*")
    assert found.counts == {"left": (9, 1, 2), "right": (9, 1, 18)}
    found.save(book)
    sheets = pd.read_excel(book, sheet_name=None)
    assert list(sheets)[1:] == [
        "sure",
        "to check",
        *(f"{s} without a partner" for s in found.counts),
    ]
    assert list(map(len, sheets.values())) == [12, 9, 1, 2, 18]
    assert {"left_name", "left_city", "right_town"} <= set(sheets["Sheet1"])
    assert sheets["to check"][["left", "left_born"]].to_numpy().tolist() == [[5, "1931-02-03"]]
    answer(book, "to check", ["same"])
    found.save(book)
    assert pd.read_excel(book, "to check").verdict.tolist() == ["same"]
    assert cosieve.match(left, right, known=book).counts["left"] == (10, 0, 2)


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".jsonl", ".xlsx", ".parquet", None])
def test_merging_fills_blanks_and_changes_nothing_else(suffix, tmp_path):
    whole = people(30)
    rows = pd.concat([whole, whole[:2]], ignore_index=True)
    rows.loc[0, "city"] = rows.loc[31, "email"] = None
    if not suffix:
        assert cosieve.dedupe(rows, merge=True).to_pandas().equals(whole)
        assert pd.isna(rows.city[0])
        return
    source, output = tmp_path / f"in{suffix}", tmp_path / f"out{suffix}"
    write, read, options = {
        ".csv": (rows.to_csv, pd.read_csv, {}),
        ".tsv": (rows.to_csv, pd.read_csv, {"sep": "\t"}),
        ".jsonl": (rows.to_json, pd.read_json, {"lines": True, "orient": "records"}),
        ".xlsx": (rows.to_excel, pd.read_excel, {}),
        ".parquet": (rows.to_parquet, pd.read_parquet, {}),
    }[suffix]
    write(source, index=False, **options)
    result = cosieve.dedupe(source, output, merge=True)
    assert read(output, **options).to_numpy().tolist() == whole.to_numpy().tolist()
    assert result.dropped[0].why.endswith("it gave its city")


def test_bare_row_numbers_drop_nothing_once_the_source_has_changed(rows, tmp_path):
    source, known = tmp_path / "people.csv", tmp_path / "known.csv"
    rows.to_csv(source, index=False)
    a, b = cosieve.dedupe(source).kept[20:22]
    known.write_text(f"a,b,verdict\n{a},{b},same\n")
    for age, is_dropped, warning in ((-60, True, "they are unlike"), (60, False, "are not used")):
        os.utime(known, (0, source.stat().st_mtime - age))
        result = cosieve.dedupe(source, known=known)
        assert (b not in result.kept) == is_dropped
        assert warning in result.summaries[0].warnings[-1]
