import json
import os
import shutil
import subprocess
import sys
from urllib.parse import quote

import pytest

from tests.support.corpora import ANIMALS
from tests.support.processes import running


@pytest.mark.parametrize(
    "options",
    [
        {"query": "herons fishing", "k": 2},
        {"like": ["007", "7"], "ranking": "bucket"},
        {"terms": {"night": 2.0, "owl": 1}, "samples": 9, "draws": "independent"},
        {
            "query": "fish",
            "filter": {"legs": {"gt": 1}},
            "fields": ["legs", "text"],
            "explain": True,
        },
        {"document": {"id": 7, "Title": "Herons", "text": "They fish", "legs": 2}, "k": 3},
        {"query": "night", "offset": 1, "min_score": 0.01, "snippets": True},
    ],
)
def test_post_get_and_the_library_agree(server, animals, options):
    parameters = {n: json.dumps(v) if isinstance(v, dict) else v for n, v in options.items()}
    expected = animals.search(**options).to_dict() | {"took_ms": 0}
    assert expected["hits"]
    assert server.post("/search", json=options).json() | {"took_ms": 0} == expected
    [batched] = server.post("/search/batch", json={"searches": [options]}).json()["results"]
    assert batched | {"took_ms": 0} == expected
    assert server.get("/search", params=parameters).json() | {"took_ms": 0} == expected


@pytest.mark.parametrize("document", ANIMALS, ids=lambda document: ascii(document["id"]))
def test_every_id_is_reachable(server, document):
    assert server.get(f"/documents/{quote(document['id'], safe='')}").json() == document


@pytest.mark.parametrize(
    ("body", "status", "field"),
    [
        ('{"query": "x", "k": 0}', 422, "k"),
        ('{"query": "x", "k": 18446744073709551615}', 422, "k"),
        ('{"query": "x", "k": true}', 422, "k"),
        ('{"query": "x", "k": 9, "l": 3, "ranking": "k_of_l"}', 422, "l"),
        ('{"terms": {"owl": NaN}}', 422, "terms.owl"),
        ('{"query": "x", "colour": 1}', 422, "colour"),
        ('{"query": "x", "method": "exact", "seed": 1}', 422, "seed"),
        ('{"query": "x", "k": 10001}', 422, "k"),
        ('{"query": "x", "k": 1001, "snippets": true}', 422, "k"),
        ('{"query": "x", "offset": 100000}', 422, "offset"),
        ('{"query": "x", "samples": 1000000001}', 422, "samples"),
        ('{"query": "x", "filter": {"legs": [[4]]}}', 422, "filter.legs"),
        pytest.param("[" * 100_000, 422, "body", id="deep"),
        (b"\xff\xfe\xfd", 422, "body"),
        ("{}", 422, "query"),
        ("[]", 422, "body"),
        ("{", 422, "body"),
        ('{"like": "zebra"}', 404, "like"),
    ],
)
def test_a_bad_request_names_its_field(server, body, status, field):
    response = server.post("/search", content=body)
    assert (response.status_code, response.json()["field"]) == (status, field)


def test_an_unknown_parameter_is_refused(server):
    assert server.get("/search?q=x&colour=1").json()["field"] == "colour"


def test_index_health_and_schema(server):
    assert server.get("/index").json()["documents"] == len(ANIMALS)
    assert server.get("/healthz").json() == {"status": "ok"}
    body = server.get("/openapi.json").json()["paths"]["/search"]["post"]["requestBody"]
    assert "paper" in body["content"]["application/json"]["examples"]


def test_a_repeated_parameter_is_refused(server):
    assert server.get("/search?q=x&k=1&k=2").json()["field"] == "k"


@pytest.mark.parametrize(
    ("searches", "status", "field"),
    [
        ([{"query": "x"}, {"query": "x", "k": 0}], 422, "searches.1.k"),
        ([{"query": "x"}, {}], 422, "searches.1.query"),
        ([{"query": "x"}] * 40 + [{"like": "zebra"}], 404, "searches.40.like"),
        ([{"query": "x"}] * 2001, 422, "searches"),
        ([{"query": "x", "k": 1000}] * 201, 422, "searches"),
    ],
)
def test_a_bad_batch_names_the_search(server, searches, status, field):
    response = server.post("/search/batch", json={"searches": searches})
    assert (response.status_code, response.json()["field"]) == (status, field)


def test_a_query_is_plain_text_and_cors_is_off(server):
    response = server.get(
        "/search", params={"q": "owl o'clock / {? AND \""}, headers={"Origin": "http://localhost"}
    )
    assert response.json()["hits"][0]["id"] == "007"
    assert "access-control-allow-origin" not in response.headers


@pytest.fixture
def writable(animals_path, tmp_path):
    with running(
        "serve", shutil.copytree(animals_path, tmp_path / "index"), "--writable"
    ) as server:
        yield server


def test_schemathesis_finds_no_failure_and_no_mismatch(writable, tmp_path):
    server = writable
    checks = "not_a_server_error,status_code_conformance,"
    checks += "content_type_conformance,response_schema_conformance"
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{server.base_url}/openapi.json"]
    options = [
        "--checks",
        checks,
        "--generation-database",
        "none",
        "--seed",
        "1",
        "--max-examples",
        "40",
        "--phases",
        "examples,coverage,fuzzing",
    ]
    done = subprocess.run(
        command + options,
        capture_output=True,
        text=True,
        cwd=tmp_path,
        env=os.environ | {"no_proxy": "*"},
    )
    assert done.returncode == 0, done.stdout
    assert "/search/batch" in server.get("/metrics").text
