"""Guarded writes, and requests that once stalled a worker."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

import cosieve
from cosieve_engine.live.notices import ReaderNotices
from tests.support import processes
from tests.support.processes import running, wait_until

FRESH = {"Connection": "close"}  # So that either worker may answer.


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("guards") / "index"
    processes.cosieve("index", "--empty", "-o", path, "--preset", "text")
    return path


@pytest.fixture(scope="module")
def writable(path):
    with running("serve", path, "--writable", "--workers", 2, "--merge-after", 0) as server:
        assert server.get("/search", params={"q": "newt"}).json()["hits"] == []
        assert server.get("/index").json()["documents"] == 0
        yield server


def test_etags_guard_every_write(writable, path):
    url, body = "/documents/newt", {"text": "Newts", "legs": 4}
    assert writable.put(url, json=body, headers={"If-Match": "*"}).status_code == 412
    first = writable.put(url, json=body, headers={"If-None-Match": "*"}).headers["ETag"]
    assert writable.get(url).headers["ETag"] == first
    assert writable.get(url, headers={"If-None-Match": f"W/{first}"}).status_code == 304
    second = writable.patch(url, json={"legs": 3}, headers={"If-Match": f'"x", {first}'})
    cosieve.merge(path)
    stored = writable.get(url, headers={"If-None-Match": first})
    assert stored.headers["ETag"] == second.headers["ETag"] != first
    for refused in (
        writable.put(url, json=body, headers={"If-None-Match": "*"}),
        writable.put(url, json=body, headers={"If-Match": first}),
        writable.patch("/documents?id=newt", json=body, headers={"If-Match": first}),
        writable.delete(url, headers={"If-Match": first}),
        writable.post(
            "/documents",
            json={"documents": [body | {"id": "eft"}, body | {"id": "newt"}]},
            headers={"If-None-Match": "*"},
        ),
    ):
        assert (refused.status_code, refused.json()["code"]) == (412, "precondition_failed")
    assert writable.get(url).json() == stored.json()
    assert writable.get("/documents/eft").status_code == 404
    assert writable.delete(url, headers={"If-Match": second.headers["ETag"]}).status_code == 200


def test_guarded_writers_lose_no_update(writable):
    url = "/documents/counter"
    writable.put(url, json={"text": "A counter", "count": 0})

    def increment(_):
        while True:
            read = writable.get(url, headers=FRESH)
            headers = FRESH | {"If-Match": read.headers["ETag"]}
            status = writable.patch(url, json={"count": read.json()["count"] + 1}, headers=headers)
            if status.status_code != 412:
                return status.status_code

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(increment, range(24))) == {200}
    assert writable.get(url).json()["count"] == 24


@pytest.mark.parametrize(
    ("url", "field", "wrap"),
    [
        *(("/search", name, None) for name in ("fields", "facets", "like")),
        ("/search", "filter", lambda items: {"filter": {"legs": items}}),
        ("/search/batch", "searches", None),
        ("/search/batch", "searches.0.like", lambda items: {"searches": [{"like": items}]}),
        ("/documents", "documents", None),
    ],
)
def test_a_size_is_checked_before_the_items(writable, url, field, wrap):
    items = [[]] * 200_000
    refused = writable.post(url, json=wrap(items) if wrap else {field: items})
    assert (refused.status_code, refused.json()["field"]) == (422, field)
    assert "at most" in refused.json()["detail"]


def test_fields_are_limited_in_one_write_and_over_many(writable):
    def put(id, numbers):
        body = {"text": "x", "inner": {f"k{number}": 1 for number in numbers}}
        return writable.put(f"/documents/{id}", json=body, headers=FRESH)

    assert "2,000" in put("wide", range(200_000)).json()["detail"]
    assert put("wide", range(1500)).status_code == 200
    assert put("wider", range(1500, 3000)).status_code == 422
    assert put("as wide", range(1500)).status_code == 200
    assert writable.get("/index").status_code == 200


def test_a_large_write_is_seen_by_every_worker_once_answered(writable):
    for word in ("heron", "egret"):
        documents = [{"id": f"{word}{n}", "text": f"{word} w{n}"} for n in range(1000)]
        assert writable.post("/documents", json={"documents": documents}).status_code == 200
        for _ in range(6):
            hits = writable.get("/search", params={"q": word, "k": 2000}, headers=FRESH)
            assert len(hits.json()["hits"]) == 1000


def test_a_large_write_waits_for_a_worker_so_that_searches_need_not(animals_path, tmp_path):
    path = shutil.copytree(animals_path, tmp_path / "index")
    cosieve.add(path, ["first"], quick=True)
    log = next(path.glob("changes-*.cosieve")).name
    with ThreadPoolExecutor() as pool, closing(ReaderNotices(path)) as worker:
        worker.have_seen(log, 1)
        cosieve.add(path, ["small"], quick=True)
        assert worker.first_unanswered(log, 1) is None
        large = pool.submit(cosieve.add, path, ["large"] * 1000, quick=True)
        wait_until(lambda: cosieve.Index.open(path).info().waiting_changes == 1002)
        assert (worker.first_unanswered(log, 1), large.done()) == (2, False)
        worker.have_seen(log, 1002)
        assert large.result().added == 1000


def test_duplicates_follow_a_merge_that_keeps_the_vocabulary(tmp_path):
    path, texts = tmp_path / "index", ["red fox", "red fox", "grey heron", "white egret"]
    cosieve.build(dict(zip("abcd", texts, strict=True)), path)
    with running("serve", path, "--writable") as server:

        def pairs():
            state = wait_until(lambda: (s := server.get("/duplicates").json())["ready"] and s)
            return [{pair["a"], pair["b"]} for pair in state["pairs"]]

        assert pairs() == [{"a", "b"}]
        server.delete("/documents/b")
        assert pairs() == []
        server.put("/documents/e", json={"text": "red fox"})
        cosieve.merge(path)
        assert pairs() == [{"a", "e"}]


@pytest.mark.parametrize("flag", ["--write-key", "--api-key"])
@pytest.mark.parametrize("key", ["", " "])
def test_a_blank_key_does_not_start_the_service(path, flag, key):
    arguments = ("serve", path, "--port", 0, "--writable", flag, key)
    assert "key: is blank" in processes.cosieve(*arguments, status=2).stderr
