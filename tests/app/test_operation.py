import gc
import json
import socket
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from prometheus_client.parser import text_string_to_metric_families
from scipy.stats import binomtest

from cosieve_app import audit
from cosieve_app.metrics import Metrics
from cosieve_app.recall import Recall, Sums
from cosieve_app.settings import Settings
from cosieve_engine.opening import open_engine
from cosieve_engine.search.options import SearchOptions
from tests.support.processes import running, wait_until
from tests.support.reference import ids_of

KEY = "a key for this test"
AUTHORIZED = {"Authorization": f"Bearer {KEY}"}
ORIGIN = "http://localhost:3000"


@pytest.fixture(scope="module")
def guarded(animals_path):
    flags = [
        "--max-body",
        "1KB",
        "--max-pending",
        2,
        "--method",
        "sampled",
        "--cors-origins",
        ORIGIN,
    ]
    variables = {"COSIEVE_API_KEY": KEY, "COSIEVE_RANKING": "k_of_l", "COSIEVE_METHOD": "exact"}
    with running("serve", animals_path, *flags, env=variables) as server:
        yield server


def sample(server, name, **labels):
    families = text_string_to_metric_families(server.get("/metrics").text)
    samples = [sample for family in families for sample in family.samples if sample.name == name]
    return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())


@contextmanager
def half_sent(server, body, path="/search"):
    """Hold a request's last byte back. Yields a function that sends it and reads the answer."""
    with socket.create_connection(("127.0.0.1", server.base_url.port)) as connection:
        head = f"POST {path} HTTP/1.1\r\nHost: a\r\nAuthorization: Bearer {KEY}\r\n"
        head += "Connection: close\r\nExpect: 100-continue\r\n"
        connection.sendall(f"{head}Content-Length: {len(body)}\r\n\r\n".encode())
        assert b" 100 " in connection.recv(9999)  # The service has taken the request on.
        connection.sendall(body[:-1].encode())

        def finish(waits=True):
            connection.sendall(body[-1:].encode())
            return waits and b"".join(iter(lambda: connection.recv(9999), b""))

        yield finish


def test_the_key_guards_every_route_that_shows_data(guarded):
    paths = guarded.get("/openapi.json").json()["paths"]
    assert {"/search", "/index"} <= paths.keys()
    for path in paths.keys() - {"/healthz", "/readyz"}:
        for verb, operation in paths[path].items():
            assert operation["security"]
            for headers in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": KEY}):
                assert guarded.request(verb, path, headers=headers).status_code == 401
    assert guarded.get("/documents/7", headers=AUTHORIZED).json()["title"] == "Bat"


def test_the_operators_defaults_give_way_to_the_request(guarded):
    def search(**options):
        return guarded.post(
            "/search", json={"query": "night", **options}, headers=AUTHORIZED
        ).json()

    assert (search()["method"], len(search(k=1, l=2)["hits"])) == ("sampled", 2)
    assert search(recall=0.9)["method"] == search(method="exact")["method"] == "exact"
    assert search(ranking="list")["hits"][0]["rank"] == 1


def test_logs_are_json_without_the_key_or_the_query(guarded):
    guarded.get("/search?q=secret+herons+fish&k=2&ranking=list", headers=AUTHORIZED)
    wait_until(lambda: '"hits": 2' in guarded.log)
    entries = list(map(json.loads, guarded.log.splitlines()))
    assert any(entry.get("route") == "/search" and entry["status"] == 200 for entry in entries)
    assert KEY not in guarded.log
    assert "secret" not in guarded.log


def test_cors_for_the_configured_origin_only(guarded):
    for origin, allowed in ((ORIGIN, ORIGIN), ("http://localhost:4000", None)):
        headers = {"Origin": origin, "Access-Control-Request-Method": "POST"}
        response = guarded.options("/search", headers=headers)
        assert response.headers.get("access-control-allow-origin") == allowed


@pytest.mark.parametrize(
    "wrap", [bytes, lambda body: iter([body[:600], body[600:]])], ids=["whole", "chunked"]
)
def test_a_large_body_is_refused(guarded, wrap):
    body = json.dumps({"query": "owl " * 300}).encode()
    response = guarded.post("/search", content=wrap(body), headers=AUTHORIZED)
    assert (response.status_code, response.json()["code"]) == (413, "too_large")


def test_overload_is_refused_and_passes(guarded):
    def status():
        return guarded.get("/search?q=owl", headers=AUTHORIZED).status_code

    with half_sent(guarded, "{}"), half_sent(guarded, "{}"):
        wait_until(lambda: status() == 503)
        assert guarded.get("/index", headers=AUTHORIZED).headers["Retry-After"] == "1"
        assert guarded.get("/healthz").status_code == 200
    wait_until(lambda: status() == 200)


def test_sigterm_lets_a_request_finish(animals_path):
    with (
        running("serve", animals_path) as server,
        half_sent(server, '{"query": "otters"}') as finish,
    ):
        server.get("/healthz")
        server.process.terminate()
        wait_until(lambda: "Shutting down" in server.log)
        assert b'"id":"otter"' in finish()
        assert server.process.wait(60) == 0


def test_slow_searches_do_not_hold_up_quick_ones(topical_path):
    slow = {"searches": [{"like": f"d{n}", "k": 1000, "snippets": True} for n in range(4)]}
    with running("serve", topical_path) as server, ThreadPoolExecutor(3) as pool:
        waiting = [pool.submit(server.post, "/search/batch", json=slow) for _ in range(3)]
        wait_until(lambda: any(future.done() for future in waiting))
        for path in ("/healthz", "/search?q=w5", "/search?q=w5&explain=true"):
            assert server.get(path).status_code == 200
        assert not all(future.done() for future in waiting)


def test_a_batch_stops_when_its_client_leaves(topical_path):
    batch = {"searches": [{"like": f"d{n}", "k": 5, "snippets": True} for n in range(2000)]}
    with running("serve", topical_path) as server:
        with half_sent(server, f"{json.dumps(batch)} ", "/search/batch") as finish:
            finish(waits=False)
            server.get("/index")
        wait_until(lambda: sample(server, "cosieve_requests_total", route="/search/batch"))
        server.get("/search?q=w5")
        assert wait_until(lambda: sample(server, "cosieve_searches_total")) == 1


def test_metrics_and_the_audit_add_up_over_workers(topical_path, topical):
    recalls = []
    with running("serve", topical_path, "--workers", 2, "--audit-share", 1) as server:
        wait_until(lambda: server.log.count("startup complete") == 2)
        for id in topical.ids[:40]:
            found = server.get(f"/search?like={id}&samples=2", headers={"Connection": "close"})
            true_ids = ids_of(topical.search(like=id, method="exact"))
            recalls.append(sum(hit["id"] in true_ids for hit in found.json()["hits"]) / 10)
        server.get("/search?q=w1&method=exact")
        wait_until(lambda: sample(server, "cosieve_audits_total") == 40)
        wait_until(lambda: "below the target of 0.98" in server.log)
        assert sample(server, "cosieve_requests_total", route="/search", status="200") == 41
        shown = server.get("/index").json()["audit"]
        assert sample(server, "cosieve_audit_recall", method="sampled") == shown["recall"]
    assert (shown["count"], shown["recall"]) == (40, pytest.approx(sum(recalls) / 40))


def test_an_audit_that_is_behind_keeps_few_old_states_alive(topical_path, monkeypatch):
    may_go_on = threading.Event()
    monkeypatch.setattr(audit, "recall_of", lambda *_: float(may_go_on.wait()))
    behind = audit.Audit(Settings(index=topical_path, audit_share=1), Metrics())
    options, engines = SearchOptions(query="w1 w2", samples=2), weakref.WeakSet()
    for _ in range(10):
        engines.add(engine := open_engine(topical_path))
        behind.consider(engine, options, engine.search(options))
    del engine
    gc.collect()
    alive = len(engines)
    may_go_on.set()
    assert alive in (1, 2)  # One is being checked, and one may wait.


def test_the_interval_is_wilsons():
    found, expected = Recall.of(Sums(50, 45, 49)), binomtest(45, 50).proportion_ci(method="wilson")
    assert (found.recall_low, found.recall_high) == pytest.approx(expected, abs=1e-4)
