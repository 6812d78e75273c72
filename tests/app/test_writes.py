import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

import cosieve
from tests.support import processes
from tests.support.processes import running, wait_until

FRESH = {"Connection": "close"}  # So that either worker may answer.


@pytest.fixture
def path(animals_path, tmp_path):
    return shutil.copytree(animals_path, tmp_path / "index")


@pytest.fixture(scope="module")
def writable(animals_path, tmp_path_factory):
    path = shutil.copytree(animals_path, tmp_path_factory.mktemp("writes") / "index")
    with running("serve", path, "--writable", "--workers", 2, "--merge-after", 20) as server:
        yield server


def found(server, query):
    return [
        hit["id"]
        for hit in server.get("/search", params={"q": query}, headers=FRESH).json()["hits"]
    ]


def test_read_only_says_how_to_change_that(server):
    refused = server.put("/documents/newt", json={"text": "Newts"})
    assert (refused.status_code, "--writable" in refused.json()["detail"]) == (405, True)


@pytest.mark.parametrize("url", ["/documents/a%2Fnewt", "/documents?id=a/newt"])
def test_a_documents_life(writable, url):
    assert writable.put(url, json={"title": "Newt", "text": "Efts", "legs": 4}).json()["added"] == 1
    assert found(writable, "eft") == ["a/newt"]
    assert writable.patch(url, json={"text": "Ponds", "tail": True}).json()["replaced"] == [
        "a/newt"
    ]
    assert writable.get(url).json() == {
        "id": "a/newt",
        "title": "Newt",
        "text": "Ponds",
        "legs": 4,
        "tail": True,
    }
    assert found(writable, "eft") == []
    assert writable.patch(url, json={"text": None}).status_code == 200
    assert writable.get(url).json()["text"] == ""
    assert writable.patch(url, json={"title": None}).status_code == 422
    assert writable.delete(url).json()["removed"] == 1
    answers = [writable.get(url), writable.delete(url), writable.patch(url, json={"legs": 3})]
    assert [answer.status_code for answer in answers] == [404] * 3


@pytest.mark.parametrize(
    ("bad", "field"),
    [
        ({"id": "bad", "text": 5}, "text"),
        ({"id": "bad", "status": "open"}, "text"),
        ({"id": "bad", "title": "", "text": " "}, "text"),
        ({"id": "bad", "Description": {"a": 1}}, "Description"),
        ({"id": "bad", "text": "x", "title": []}, "title"),
        ({"id": "good", "text": "again"}, "id"),
        ({"text": "x"}, "id"),
    ],
)
def test_all_or_none(writable, bad, field):
    answer = writable.post("/documents", json={"documents": [{"id": "good", "text": "x"}, bad]})
    assert (answer.status_code, answer.json()["field"]) == (422, f"documents.1.{field}")
    assert bad.get("id", "documents.1.id") in answer.json()["detail"]
    assert writable.get("/documents/good").status_code == 404


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
    ],
)
def test_another_sites_page_cannot_write(writable, headers):
    body = {"documents": [{"id": "planted", "text": "x"}]}
    assert writable.post("/documents", json=body, headers=headers).status_code == 403
    assert writable.get("/documents/planted").status_code == 404


def test_every_worker_sees_each_write_across_merges(writable):
    def write_and_find(word):
        assert writable.put(f"/documents/{word}", json={"text": word}, headers=FRESH).is_success
        assert found(writable, word) == found(writable, word) == [word]

    def generation():
        return writable.get("/index").json()["generation"]

    first, rounds = generation(), iter(range(10**6))
    with ThreadPoolExecutor(4) as pool:

        def has_merged_twice():
            number = next(rounds)
            list(pool.map(write_and_find, [f"w{number}x{n}" for n in range(8)]))
            return generation() >= first + 2

        wait_until(has_merged_twice, 200)


def test_keys_and_a_full_backlog(path):
    flags = ["--api-key", "look", "--write-key", "touch", "--max-backlog", 2, "--merge-after", 0]
    with running("serve", path, "--writable", *flags) as server:

        def put(key):
            return server.put(
                "/documents/newt", json={"text": "Efts"}, headers={"Authorization": f"Bearer {key}"}
            )

        answers = [put(key) for key in ("guess", "look", "touch", "touch", "touch")]
        assert [answer.status_code for answer in answers] == [401, 403, 200, 200, 429]
        assert int(answers[-1].headers["Retry-After"]) > 0
        cosieve.merge(path)
        assert put("touch").status_code == 200


def test_off_loopback_a_key_is_needed(path):
    done = processes.cosieve("serve", path, "--writable", "--host", "192.0.2.1", status=2)
    assert "--write-key" in done.stderr


def test_a_read_only_service_sees_quick_writes_at_once(path):
    with running("serve", path) as server:
        for word in ("eft", "pond"):
            cosieve.add(path, [{"id": word, "text": word}], quick=True)
            assert found(server, word) == [word]
