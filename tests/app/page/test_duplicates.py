from pathlib import Path

import pytest
from playwright.sync_api import expect

import cosieve
from tests.support.corpora import MARKUP, ROOT
from tests.support.processes import running


@pytest.fixture(scope="module")
def tickets(make_index):
    odd = [{"id": id, "title": MARKUP, "text": "A quokka"} for id in ("=a/1", "=a/2")]
    return make_index([ROOT / "corpora/tickets.csv", *odd], preset="text")


def test_reviewing_by_keyboard(page, tickets):
    expected = cosieve.duplicates(tickets)
    with running("serve", Path(tickets), "--workers", 2) as server:
        page.goto(f"{server.base_url}/?view=duplicates")
        expect(page.get_by_role("progressbar")).to_be_visible()
        ids = [id for pair in expected for id in pair[:2]]
        expect(page.locator(".side > a")).to_have_text(ids, timeout=120_000)
        twice = page.locator(".pair").filter(has_text="Charged twice in March").first
        expect(twice.locator(".title mark")).to_have_text(["for", "in"])
        expect(page.locator("main img, main script")).to_have_count(0)
        for key in "s" * (len(expected) - 1) + "dku":
            page.keyboard.press(key)
        page.reload()
        expect(page.locator("[aria-pressed=true]")).to_have_text(
            ["Same"] * (len(expected) - 2) + ["Different"]
        )
        with page.expect_download() as download:
            page.get_by_role("button", name="Export verdicts").press("Enter")
        path = download.value.path()
        assert "'=a/1" in path.read_text()
        assert list(cosieve.duplicates(tickets, known=path)) == [expected[-2]]
        page.goto(f"{server.base_url}/?q=T-102")
        expect(page.locator(".hit .faint").first).to_have_text("T-120")


def test_undoing_across_pages_with_a_nested_field(page, make_index):
    documents = [{"text": f"w{n // 2}", "people": [{"name": f"p{n}"}]} for n in range(26)]
    with running("serve", Path(make_index(documents))) as server:
        page.goto(f'{server.base_url}/?view=duplicates&show=["people.name"]')
        expect(page.locator(".side dd").first).to_have_text("p0", timeout=120_000)
        for key in "s" * 10:
            page.keyboard.press(key)
        expect(page.locator(".pair[aria-current] h2")).to_have_text("Pair 11")
        page.keyboard.press("u")
        expect(page.locator(".pair[aria-current] h2")).to_have_text("Pair 10")
        expect(page.locator("#status")).to_contain_text("9 reviewed")
