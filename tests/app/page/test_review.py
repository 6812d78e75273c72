"""The review in a real browser: of a file by its command, and of an index in the service."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

import cosieve
from benchmarks.judge_data import true_pairs
from benchmarks.records import f1, f1_after, pairs_within
from tests.support.corpora import MARKUP, ROOT, real_data
from tests.support.processes import running
from tests.support.records import people


def shown(page):
    pair = page.locator(".pair")
    return pair.get_attribute("data-a"), pair.get_attribute("data-b")


def press(page, key):
    """Gives the pair that was shown, once another is."""
    a, b = shown(page)
    page.keyboard.press(key)
    expect(page.locator(f".pair[data-a={json.dumps(a)}][data-b={json.dumps(b)}]")).to_have_count(0)
    return a, b


def count(page, pile):
    return page.locator(f"[data-pile={pile}] strong")


def download(page, name, folder):
    with page.expect_download() as started:
        page.get_by_role("button", name=name).click()
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def given(server):
    return {
        (one["a"], one["b"]): one["verdict"] for one in server.get("/verdicts").json()["verdicts"]
    }


@pytest.fixture(scope="module")
def doubtful():
    """Thirty people come twice, with another date of birth."""
    again = people(30).assign(born=people(90).born[60:].to_numpy())
    rows = pd.concat([people(60), again], ignore_index=True)
    return rows.assign(id=[f"p{number}" for number in rows.index])


@pytest.fixture
def reviewing(page, doubtful, tmp_path):
    doubtful.to_csv(source := tmp_path / "people.csv", index=False)
    with running("review", source) as server:
        page.goto(str(server.base_url))
        expect(count(page, "check")).to_have_text("30")
        yield server


@pytest.fixture
def tickets(make_index):
    odd = [{"id": f"=a/{n}", "title": MARKUP, "text": "A quokka"} for n in range(7)]
    return Path(make_index([ROOT / "corpora/tickets.csv", *odd], preset="text"))


def test_the_whole_loop_is_as_good_as_the_command(page, tmp_path):
    source, true = (
        shutil.copy(real_data("records/refs-haematology") / "rows.csv.gz", tmp_path),
        true_pairs("refs-haematology"),
    )
    with running("review", source) as server:
        page.goto(str(server.base_url))
        for _ in range(50):
            press(page, "s" if frozenset(shown(page)) in true else "d")
        rows = pd.read_csv(download(page, "All rows with their groups", tmp_path), dtype=str)
        clean = pd.read_csv(download(page, "The file without its duplicates", tmp_path), dtype=str)
    known = tmp_path / "rows.verdicts.csv"
    assert len(pd.read_csv(known)) == 50
    found = pairs_within(rows)
    assert found == pairs_within(cosieve.duplicates(source, known=known, all_rows=True).to_pandas())
    assert f1(found, true) >= f1_after("refs-haematology", [50], per_round=50)[0] - 0.02
    assert clean.id.tolist() == cosieve.dedupe(source, known=known).kept


def test_undo_takes_back_the_last_action(page, reviewing):
    first, second, third = (press(page, key) for key in "sds")
    for key in "kkk":
        press(page, key)
    assert press(page, "d") == first
    assert given(reviewing)[first] == "different"
    press(page, "u")
    assert shown(page) == first
    assert given(reviewing) == {first: "same", second: "different", third: "same"}
    page.keyboard.press("r")
    expect(page.locator("[data-action=different]")).to_have_attribute("aria-pressed", "true")
    assert given(reviewing)[first] == "different"


def test_no_key_is_dropped_and_none_judges_an_unseen_pair(page, reviewing):
    page.keyboard.type("s" * 12)
    expect(count(page, "settled")).to_have_text("12")
    page.get_by_role("button", name="Same", exact=True).dblclick(delay=60)
    expect(page.get_by_role("button", name="Same", exact=True)).to_be_enabled()
    assert len(given(reviewing)) == 13
    page.evaluate("document.body.style.paddingBottom = '3000px'; scrollTo(0, 2000)")
    page.keyboard.press("d")
    expect(page.locator(".pair")).to_be_in_viewport()
    press(page, "j")
    assert len(given(reviewing)) == 13


def test_a_verdict_that_is_not_saved_is_not_shown(page, intercepted, reviewing):
    pair = shown(page)
    page.route("**/verdicts*", lambda route: route.abort())
    page.keyboard.press("s")
    expect(page.get_by_role("alert")).to_contain_text("was not saved")
    assert shown(page) == pair
    expect(page.locator("[data-action=same]")).to_have_attribute("aria-pressed", "false")


def test_two_lists_on_a_phone(page, tmp_path):
    page.set_viewport_size({"width": 320, "height": 640})
    lists = [
        shutil.copy(ROOT / "corpora" / name, tmp_path)
        for name in ("our-products.csv", "supplier.csv")
    ]
    with running("review", *lists) as server:
        page.goto(str(server.base_url))
        expect(page.get_by_role("rowheader", name="brand / maker")).to_be_visible()
        expect(page.locator(".records mark").first).to_be_visible()
        expect(page.get_by_role("button", name="Different")).to_be_in_viewport()
        assert Axe().run(page).response["violations"] == []
        assert page.evaluate("document.documentElement.scrollWidth") <= 320
        left, right = press(page, "s")
        sure = pd.read_excel(download(page, "The matched workbook", tmp_path), "sure", dtype=str)
    assert [left, right, "1"] in sure[["left", "right", "confidence"]].to_numpy().tolist()


def test_two_reviewers_share_a_service(page, tickets):
    with running("serve", tickets, "--workers", 2, "--writable", "--merge-after", 0) as server:
        page.goto(f"{server.base_url}/?view=duplicates")
        expect(page.locator(".pair mark").first).to_be_visible(timeout=120_000)
        first = press(page, "d")
        server.delete("/documents", params={"id": first[0]})
        page.get_by_role("button", name="Sure").click()
        expect(page.locator("[data-pile=sure]")).to_have_attribute("aria-pressed", "true")
        while not page.locator(".members").count():
            press(page, "j")
        expect(page.locator(".members a")).to_have_text([f"=a/{n}" for n in range(7)])
        expect(page.locator("main img, main script")).to_have_count(0)
        press(page, "s")
        server.delete("/documents", params={"id": "=a/0"})
        other = page.context.browser.new_page()
        other.goto(page.url)
        expect(other.locator(".review-foot")).to_contain_text("2 changes wait")
        other.get_by_role("button", name="Settled").click()
        expect(other.locator(".members a")).to_have_count(6)
        other.close()


def test_another_reviewers_verdict_is_not_replaced_unseen(page, tickets):
    with running("serve", tickets, "--writable") as server:
        page.goto(f"{server.base_url}/?view=duplicates")
        expect(page.locator(".pair")).to_be_visible(timeout=120_000)
        a, b = shown(page)
        server.post("/verdicts", json={"verdicts": [{"a": a, "b": b, "verdict": "same"}]})
        page.keyboard.press("d")
        expect(page.get_by_role("alert")).to_contain_text("Another reviewer")
        assert given(server) == {(a, b): "same"}
        press(page, "d")
        assert given(server) == {(a, b): "different"}
        page.keyboard.press("u")
        expect(page.locator("[data-action=same]")).to_have_attribute("aria-pressed", "true")
        assert given(server) == {(a, b): "same"}


def test_a_browsers_verdicts_are_kept_and_later_handed_over(page, tickets, tmp_path):
    with running("serve", tickets) as server:
        index = server.get("/duplicates").json()["index"]
        # As the last release stored them.
        old = {json.dumps(["T-101", "T-105"], separators=(",", ":")): ["T-101", "T-105", "same", 0]}
        remember = "([name, value]) => localStorage.setItem(name, value)"
        page.goto(f"{server.base_url}/docs")
        page.evaluate(remember, [name := f"cosieve-verdicts / {index}", json.dumps(old)])
        page.goto(f"{server.base_url}/?view=duplicates")
        expect(count(page, "settled")).to_have_text("1", timeout=120_000)
        expect(page.locator(".review-foot")).to_contain_text("read-only")
        (more := tmp_path / "more.csv").write_text('a,b,verdict\n"T-103",T-111,different\n')
        page.locator(".review-foot input[type=file]").set_input_files(more)
        expect(count(page, "settled")).to_have_text("2")
        exported = download(page, "Export verdicts", tmp_path)
        assert (
            len(cosieve.duplicates(tickets, known=exported)) == len(cosieve.duplicates(tickets)) - 2
        )
        kept = page.evaluate("name => localStorage.getItem(name)", name)
    with running("serve", tickets, "--writable") as server:
        page.goto(f"{server.base_url}/docs")
        page.evaluate(remember, [name, kept])  # The test's port has changed, and with it the site.
        page.goto(f"{server.base_url}/?view=duplicates")
        expect(count(page, "settled")).to_have_text("2", timeout=120_000)
        assert given(server) == {("T-101", "T-105"): "same", ("T-103", "T-111"): "different"}
