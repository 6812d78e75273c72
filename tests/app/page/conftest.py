import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from cosieve_indexer import build
from tests.support.corpora import MARKUP, ROOT
from tests.support.processes import running

_QUIET = ["--disable-background-networking", "--disable-component-update", "--no-proxy-server"]


@pytest.fixture(scope="module")
def browser():
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    path = os.environ.get("CHROMIUM") or next(found, None)
    if not path:
        assert not os.environ.get("CI"), "CI must have Chromium"
        pytest.skip("no Chromium on the PATH; install it, or set CHROMIUM")
    expect.set_options(timeout=20_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_QUIET)


@pytest.fixture(scope="session")
def articles_path(tmp_path_factory):
    path = tmp_path_factory.mktemp("articles")
    marked_up = {"id": MARKUP, "title": MARKUP, "text": f"😀 {MARKUP} quokka", "topic": MARKUP}
    build([ROOT / "corpora" / "articles.jsonl", marked_up], path)
    return path


@pytest.fixture(scope="module")
def site(articles_path):
    with running("serve", articles_path) as server:
        yield str(server.base_url)


@pytest.fixture
def page(browser, site):
    """A page that fails its test on a script's error, a broken policy or a call to another host."""
    context, problems = browser.new_context(base_url=site), []
    page = context.new_page()
    page.on("pageerror", problems.append)
    page.on("console", lambda m: "Content Security" in m.text and problems.append(m.text))
    page.on("request", lambda r: r.url.startswith("http://127.0.0.1:") or problems.append(r.url))
    yield page
    context.close()
    assert not problems


@pytest.fixture
def intercepted(page):
    """For a test that adds a route. Chromium starts intercepting a moment after the first route is
    added, so one must be there before the page loads."""
    page.route("**/nothing", lambda route: route.abort())
