import re
import shutil

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from cosieve import Index
from tests.support.processes import running
from tests.support.reference import ids_of


def test_the_comparison_is_the_librarys(page, articles_path):
    index = Index.open(articles_path)
    exact = index.search(like="tides", k=5, method="exact")
    drawn = {
        k: index.search(like="tides", k=k, samples=9, seed=3, probabilities="uniform")
        for k in (5, 25)
    }
    shared = set(ids_of(exact)) & set(ids_of(drawn[5]))
    assert 0 < len(shared) < 5

    page.goto("/?view=compare&like=tides&seed=3&k=5")
    page.get_by_label("Probabilities").select_option("uniform")
    page.get_by_label("Samples").fill("9")
    page.keyboard.press("Tab")
    for label, result in (("Exact", exact), ("Sampled", drawn[5])):
        expect(page.get_by_role("list", name=label).locator("a")).to_have_text(
            [h.title for h in result.hits]
        )
    expect(page.locator("line")).to_have_count(len(shared))
    expect(page.locator(".alone")).to_have_count(2 * (5 - len(shared)))
    within = len(set(ids_of(exact)) & set(ids_of(drawn[25])))
    expect(page.locator(".verdicts li")).to_contain_text(
        ["List: wrong", f"wrong{len(shared)} of the best 5", f"{within} of the best 5 among"]
    )
    page.get_by_role("button", name="Draw again").click()
    expect(page.locator("#status")).to_contain_text(re.compile(r"seed (?!3\.)"))
    page.get_by_label("Method").select_option("sieve")
    expect(page.locator(".verdicts strong")).to_have_text(
        ["List: right", "Bucket: right", "5 out of 25: right"]
    )
    terms = index.search(like="tides", explain=True).explain.terms
    expect(page.get_by_role("rowheader")).to_have_text([term.term for term in terms[:20]])


def test_a_short_query_is_explained(page):
    page.goto("/?view=compare&q=wild+yeast")
    page.get_by_role("link", name="Try a whole document").click()
    expect(page.locator("#liked")).to_be_visible()
    expect(page.get_by_text("Both sides are the same")).to_have_count(0)


def test_every_example_of_the_reference_works(page, articles_path, tmp_path):
    with running(
        "serve", shutil.copytree(articles_path, tmp_path / "index"), "--writable"
    ) as server:
        page.goto(f"{server.base_url}/docs")
        expect(page.locator("form")).to_have_count(19)
        page.evaluate("document.querySelectorAll('details').forEach((one) => (one.open = true))")
        for form in page.locator("form").all():
            for choice in form.locator(".link").all() or [None]:
                choice and choice.click()
                form.locator("pre").evaluate("output => output.textContent = ''")
                form.locator(".primary").click()
                expect(form.locator("pre")).to_have_text(re.compile(r'^200(?![\s\S]*"hits": \[\])'))


@pytest.mark.parametrize(("scheme", "width"), [("light", 1200), ("dark", 320)])
def test_axe_finds_nothing_and_nothing_overflows(page, scheme, width):
    page.emulate_media(color_scheme=scheme)
    page.set_viewport_size({"width": width, "height": 800})
    for path, ready in {
        "/": ".examples",
        '/?like=tides&filter={"topic":"energy"}': ".hit",
        "/?q=tides&doc=tides": ".full-text",
        "/?like=zebra": ".error",
        "/?view=compare&like=tides&samples=9&ranking=k_of_l&probabilities=uniform": ".sides",
        '/?view=duplicates&show=["topic"]': ".pair",
        "/?view=compare&q=yeast": "#view .notice",
        "/docs": "summary",
    }.items():
        page.goto(path)
        expect(page.locator(ready).first).to_be_visible()
        page.evaluate("document.querySelectorAll('details').forEach((one) => (one.open = true))")
        page.evaluate("document.querySelectorAll('.why').forEach((one) => (one.hidden = false))")
        violations = Axe().run(page).response["violations"]
        assert [(v["id"], v["nodes"][0]["html"]) for v in violations] == [], path
        assert page.evaluate("document.documentElement.scrollWidth") <= width, path


def test_entering_the_key_keeps_a_typed_request(page, articles_path):
    with running("serve", articles_path, env={"COSIEVE_API_KEY": "sesame"}) as server:
        page.goto(f"{server.base_url}/docs")
        page.locator("summary").first.click()
        form = page.locator("form").first
        form.get_by_label("Body").fill('{"query": "wild yeast", "k": 1}')
        page.get_by_label("API key").fill("sesame")
        with page.expect_response("**/openapi.json"):
            form.get_by_role("button", name="Send POST").click()
        expect(form.locator("pre")).to_contain_text("Sourdough")
        expect(form.get_by_label("Body")).to_have_value('{"query": "wild yeast", "k": 1}')
