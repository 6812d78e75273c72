import csv
import re
from pathlib import Path

from playwright.sync_api import expect

from cosieve import Index
from tests.support.corpora import MARKUP, real_data
from tests.support.processes import running


def search(page, text):
    page.get_by_label("Text to match").fill(text)
    page.keyboard.press("Enter")


def titles(page):
    return page.locator(".hit h2")


def test_from_an_example_to_a_document_and_back(page):
    page.goto("/")
    example = page.locator(".examples a").first
    name = example.inner_text()
    example.click()
    expect(titles(page).filter(has_text=name).first).to_be_visible()
    search(page, "wild yeast")
    expect(page.locator(".hit").first.locator(".snippet mark")).to_contain_text(["wild", "yeast"])
    expect(page.locator("#status")).to_contain_text(re.compile(r"ms.*read 100%"))
    page.get_by_label("Why: Sourdough").press("Enter")
    expect(page.get_by_role("rowheader", name="yeast")).to_be_visible()
    page.get_by_role("link", name="Sourdough", exact=True).press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("cooking")
    page.keyboard.press("Escape")
    expect(page.get_by_role("link", name="Sourdough", exact=True)).to_be_focused()
    page.get_by_label("More like this: Sourdough").click()
    page.reload()
    expect(page.locator("#liked")).to_have_text("Documents like Sourdough")
    page.go_back()
    expect(page.get_by_label("Text to match")).to_have_value("wild yeast")
    expect(titles(page).first).to_have_text("Sourdough")


def test_pages_and_filters_are_the_librarys(page, articles_path):
    index = Index.open(articles_path)
    page.goto("/?like=tides")
    page.get_by_role("link", name="Next").click()
    expect(titles(page)).to_have_text(
        [hit.title for hit in index.search(like="tides", offset=10).hits]
    )
    page.get_by_text("Filters").click()
    page.get_by_role("group", name="topic").get_by_label("energy").check()
    expect(
        page.get_by_role("group", name="topic").locator("label").filter(has_text="geology")
    ).to_have_text(
        f"geology{index.search(like='tides', facets=['topic']).facets['topic']['geology']}"
    )
    page.get_by_role("group", name="topic").get_by_label("geology").press("Space")
    page.get_by_role("group", name="topic").get_by_label("blank").check()
    page.get_by_label("published from").fill("2023-06-01")
    filter = {"topic": ["energy", "geology"], "published": {"gte": "2023-06-01"}}
    expected = [hit.title for hit in index.search(like="tides", filter=filter).hits]
    expect(titles(page)).to_have_text(expected)
    page.reload()
    expect(titles(page)).to_have_text(expected)
    page.get_by_text("Filters (by").click()
    expect(
        page.get_by_role("group", name="topic").get_by_role("checkbox", checked=True)
    ).to_have_count(3)
    expect(page.locator("#status")).to_contain_text(
        f"of {index.search(like='tides', filter=filter, count=True).total} matches"
    )


def test_back_returns_to_the_same_place(page):
    page.goto("/?like=tides")
    last = page.get_by_role("link", name="More like this").last
    last.scroll_into_view_if_needed()
    place = page.evaluate("scrollY")
    last.click()
    expect(page.locator("#liked")).not_to_contain_text("Tides")
    expect(titles(page).first).to_be_in_viewport()
    page.go_back()
    expect(last).to_be_in_viewport()
    assert page.evaluate("scrollY") == place > 0


def test_a_long_dropped_file_can_be_shared(page):
    page.goto("/")
    expect(page.locator(".examples")).to_be_visible()
    files = page.evaluate_handle("""() => {
        const transfer = new DataTransfer();
        transfer.items.add(new File(["zzz ".repeat(40000) + "wild yeast"], "notes.txt"));
        return transfer;
    }""")
    page.dispatch_event("#query", "drop", {"dataTransfer": files})
    expect(titles(page).first).to_have_text("Sourdough")
    other = page.context.new_page()
    other.goto(page.url)
    expect(titles(other).first).to_have_text("Sourdough")


def test_text_never_becomes_markup(page):
    assert "default-src 'none'" in page.goto("/?q=quokka").headers["content-security-policy"]
    expect(titles(page)).to_have_text([MARKUP])
    expect(page.locator("mark")).to_have_text(["quokka"])
    titles(page).get_by_role("link").click()
    expect(page.locator(".full-text")).to_contain_text(MARKUP)
    expect(page.locator("main img, main script, dialog img, dialog script")).to_have_count(0)


def test_no_results_and_errors_say_why(page, intercepted):
    page.goto("/?q=of+the")
    expect(page.locator("#view")).to_contain_text("only stop words")
    page.goto("/?like=zebra")
    expect(page.get_by_role("alert")).to_contain_text("No document has the id")
    page.route("**/search", lambda route: route.abort())
    search(page, "yeast")
    expect(page.get_by_role("alert")).to_contain_text("cannot be reached")
    page.unroute("**/search")
    page.get_by_role("button", name="Try again").click()
    expect(titles(page).first).to_be_visible()


def test_a_late_answer_never_replaces_a_newer_one(page):
    # The late answer does arrive, as if the browser had been too slow to cancel it.
    page.add_init_script("""
        const real = fetch;
        const released = new Promise((resolve) => (window.release = resolve));
        window.fetch = async (path, options) => {
            if (!options.body?.includes("yeast")) return real(path, options);
            const answer = await (await real(path, { ...options, signal: null })).json();
            await released;
            setTimeout(() => (document.body.id = "late"));
            return { ok: true, json: async () => answer };
        };
    """)
    page.goto("/")
    expect(page.locator(".examples")).to_be_visible()
    search(page, "yeast")
    expect(page.locator("#status")).to_have_text("Searching…")
    search(page, "quokka")
    expect(titles(page)).to_have_text([MARKUP])
    page.evaluate("release()")
    expect(page.locator("#late .hit h2")).to_have_text([MARKUP])


def test_the_key_is_asked_for(page, articles_path):
    with running("serve", articles_path, env={"COSIEVE_API_KEY": "sésame"}) as server:
        page.goto(f"{server.base_url}/?q=wild+yeast")
        for key, outcome in (("wrong", "That key was refused"), ("sésame", "Sourdough")):
            page.get_by_label("API key").fill(key)
            page.keyboard.press("Enter")
            expect(page.get_by_text(outcome).first).to_be_visible()
        page.reload()
        expect(titles(page).first).to_have_text("Sourdough")
        assert "same" not in page.url


def test_an_id_fields_and_a_download(page):
    page.goto("/")
    search(page, "tides")
    expect(titles(page).first.locator("mark")).to_have_text("Tides")
    page.get_by_role("link", name="See its like").click()
    expect(page.locator("#liked")).to_have_text("Documents like Tides")
    search(page, "quokka")
    page.get_by_text("Fields to show").click()
    page.locator("#shown").get_by_label("topic").check()
    expect(page.locator(".values dd")).to_have_text(MARKUP)
    with page.expect_download() as download:
        page.get_by_role("button", name="Download as CSV").click()
    header, row = csv.reader(download.value.path().read_text().splitlines())
    assert (header[-1], row[1], row[-1]) == ("topic", MARKUP, MARKUP)


def test_all_pages_together_are_the_download(page, make_index):
    index = make_index(real_data("formats/hadoop-jira-export.csv.gz"), preset="text")
    with running("serve", Path(index)) as server:
        page.goto(f"{server.base_url}/?q=upgrade+jackson")
        with page.expect_download() as download:
            page.get_by_role("button", name="Download as CSV").click()
        expected = [
            row["id"] for row in csv.DictReader(download.value.path().read_text().splitlines())
        ]
        assert len(set(expected)) == len(expected) > 200
        for start in range(0, len(expected), 10):
            expect(page.locator(".hit-foot bdi")).to_have_text(expected[start : start + 10])
            if start + 10 < len(expected):
                page.get_by_role("link", name="Next", exact=True).click()


def test_a_typed_date_is_one_step_back(page):
    page.goto("/?like=tides")
    page.get_by_text("Filters").click()
    page.get_by_label("published from").press_sequentially("06012023", delay=30)
    expect(page).to_have_url(re.compile("2023-06-01"))
    page.go_back()
    expect(page).to_have_url(re.compile("like=tides$"))


def test_an_unknown_id_a_failed_look_up_and_a_hung_service(page, intercepted):
    page.clock.install()
    page.goto("/?q=T-999")
    expect(page.locator("#view")).to_contain_text("No document has the id T-999")
    page.route("**/documents?*", lambda route: route.fulfill(status=503, json={"detail": "busy"}))
    search(page, "T-998")
    expect(page.get_by_role("alert")).to_contain_text("Busy")
    page.route("**/documents?*", lambda route: None)
    search(page, "yeast")
    page.clock.fast_forward(21_000)
    expect(page.get_by_role("alert")).to_contain_text("did not answer")


def test_the_hits_are_near_on_a_phone_and_by_keyboard(page):
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto('/?like=tides&filter={"topic":"energy"}')
    expect(titles(page).first).to_be_in_viewport()
    page.get_by_text("Filters").click()
    page.get_by_label("Text to match").focus()
    for key in ("Tab", "Tab", "Tab", "Enter", "Tab", "Tab"):
        page.keyboard.press(key)
    expect(titles(page).first.get_by_role("link")).to_be_focused()
