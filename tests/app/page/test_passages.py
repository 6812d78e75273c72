from playwright.sync_api import expect

import cosieve
from tests.support.corpora import MANUAL
from tests.support.processes import running


def test_a_hit_opens_its_document_at_the_passage(page, tmp_path):
    cosieve.build([MANUAL], tmp_path, passage_size=200, embeddings=True)
    with running("serve", tmp_path) as server:
        page.goto(f"{server.base_url}/?q=wick")
        expect(page.locator(".place")).to_have_text("Page 2 · Lanterns")
        page.locator(".hit h2 a").click()
        expect(page.locator(".full-text")).to_contain_text("Chain number 0")
        expect(page.locator(".passage")).to_have_text("## Lanterns Trim the wick at dusk.")
        expect(page.locator(".passage")).to_be_in_viewport()
        page.goto(f"{server.base_url}/?q=candle")
        page.get_by_label("Also match by meaning").check()
        expect(page.locator(".place").first).to_have_text("Page 2 · Lanterns")
        page.get_by_label("One hit for each document").check()
        expect(page.locator(".hit")).to_have_count(1)
