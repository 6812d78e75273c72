"""A 405 names every method that its path takes."""

import shutil

import pytest

from tests.support.corpora import ROOT
from tests.support.processes import running

METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")
EVERYWHERE = {
    "/": "GET, HEAD",
    "/static/index.html": "GET, HEAD",
    "/healthz": "GET, HEAD",
    "/review": "POST",
}
READ_ONLY = EVERYWHERE | {
    "/search": "GET, HEAD, POST",
    "/search/batch": "POST",
    "/openapi.json": "GET, HEAD",
    "/documents": "GET, HEAD",
    "/documents/a/b": "GET, HEAD",
    "/verdicts": "GET, HEAD",
}
WRITABLE = READ_ONLY | {
    "/documents": "GET, HEAD, POST, PUT, PATCH, DELETE",
    "/documents/a/b": "GET, HEAD, PUT, PATCH, DELETE",
    "/verdicts": "GET, HEAD, POST",
}
REVIEW = EVERYWHERE | {"/verdicts": "GET, HEAD, POST", "/download/any": "POST"}


def check(server, allowed, prefix=""):
    for path, allow in allowed.items():
        for method in METHODS:
            answer = server.request(method, prefix + path)
            if method in allow.split(", "):
                assert answer.status_code != 405, (method, path)
            else:
                assert (answer.status_code, answer.headers["Allow"]) == (405, allow), (method, path)


def test_read_only(server):
    check(server, READ_ONLY)


@pytest.fixture(scope="module")
def writable(animals_path, tmp_path_factory):
    path = shutil.copytree(animals_path, tmp_path_factory.mktemp("methods") / "index")
    with running("serve", path, "--writable", "--root-path", "/tools") as server:
        yield server


@pytest.mark.parametrize("prefix", ["", "/tools"])
def test_writable(writable, prefix):
    check(writable, WRITABLE, prefix)


def test_review(tmp_path):
    with running(
        "review", ROOT / "corpora/tickets.csv", "--verdicts", tmp_path / "v.csv"
    ) as server:
        check(server, REVIEW)
