import math
import shutil
import subprocess
from functools import partial

import numpy as np
import pytest

from cosieve import Index, Unavailable, dedupe, duplicates, match, pairs, remove
from cosieve.index import engine_of
from cosieve_engine.cluster import connection
from cosieve_indexer import add, build
from cosieve_linking.joins import bands, division
from tests.support.corpora import MANUAL
from tests.support.dask import dask_cluster
from tests.support.files import as_json_lines
from tests.support.processes import COMMAND, cosieve, running, wait_until
from tests.support.reference import recall


def answer(result):
    return result | {"took_ms": 0}


def test_shards_change_no_exact_result_and_keep_the_recall(sharded, topical):
    assert list(pairs(sharded, 0.25)) == list(pairs(topical, 0.25))
    searches = [{"like": id, "method": "exact"} for id in topical.ids[::20]]
    truths = topical.search_batch(searches)
    assert [r.hits for r in sharded.search_batch(searches)] == [truth.hits for truth in truths]
    sieved = sharded.search_batch(search | {"method": "sieve"} for search in searches)
    assert np.mean(list(map(recall, sieved, truths))) >= 0.97


def test_pairs_and_queries_are_those_of_one_machine(dask, sharded, topical_path):
    flags = ["--threshold", 0.25, "--json"]
    on_cluster = cosieve(
        "pairs", engine_of(sharded).snapshot.folder, *flags, "--cluster", dask.address
    )
    assert on_cluster.stdout == cosieve("pairs", topical_path, *flags).stdout != ""
    queries = "".join(f"w{n} w{n + 20_000}\n" for n in range(600))
    flags = ["--queries", "-", "--method", "exact", "--format", "trec"]
    on_cluster = cosieve(
        "search",
        engine_of(sharded).snapshot.folder,
        *flags,
        "--cluster",
        dask.address,
        input=queries,
    )
    assert on_cluster.stdout == cosieve("search", topical_path, *flags, input=queries).stdout != ""


def test_a_worker_killed_during_a_batch_costs_only_time(dask, sharded):
    arguments = ["related", str(engine_of(sharded).snapshot.folder), "-k", "60", "--json"]
    command = [*COMMAND, *arguments, "--cluster", dask.address]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as related:
        output = (
            related.stdout.readline()
        )  # The rest now waits for us, most of it not yet computed.
        dask.kill(dask.workers[0])
        output += related.stdout.read()
    assert related.returncode == 0
    assert output == cosieve(*arguments).stdout


def test_serving_follows_updates_and_outlives_its_workers(sharded, tmp_path):
    path = shutil.copytree(engine_of(sharded).snapshot.folder, tmp_path / "index")
    searches = [
        {"like": "d7"},
        {"like": "d7", "samples": 20, "draws": "independent"},
        {"query": "w3 w77", "filter": {"topic": [1, 2]}, "snippets": True, "explain": True},
    ]
    expected = [answer(sharded.search(**search).to_dict()) for search in searches]
    with dask_cluster(2) as dask, running("serve", path, "--cluster", dask.address) as server:

        def ask(search):
            return server.post("/search", json=search)

        assert [answer(ask(search).json()) for search in searches] == expected
        batch = server.post("/search/batch", json={"searches": searches}).json()
        assert list(map(answer, batch["results"])) == expected

        dask.kill(dask.workers[0])
        assert answer(ask(searches[0]).json()) == expected[0]
        dask.kill(dask.workers[0])
        refused = ask(searches[0])
        assert (refused.status_code, refused.headers["Retry-After"]) == (503, "1")
        assert server.get("/readyz").status_code == 503
        dask.add_worker()
        assert answer(ask(searches[0]).json()) == expected[0]

        add(path, [{"id": "new", "text": "quokka"}])
        wait_until(lambda: ask({"query": "quokka"}).json()["hits"])
        dask.scheduler.kill()
        assert ask(searches[0]).status_code == 503


def test_workers_see_waiting_changes(dask, sharded, tmp_path):
    path = shutil.copytree(sharded, tmp_path / "index")
    index = Index.open(path, cluster=dask.address)
    for number in (7, 8):
        add(path, [sharded.document(f"d{number}") | {"id": f"copy{number}"}], quick=True)
        remove(path, ["d9" if number == 7 else "copy7"], quick=True)
        index = index.latest()
        hits = index.search(like=f"d{number}", snippets=True).hits
        assert hits == Index.open(path).search(like=f"d{number}", snippets=True).hits
        assert hits[0].id == f"copy{number}"
    assert list(pairs(index, 0.25)) == list(pairs(Index.open(path), 0.25))


def test_duplicates_dedupe_and_match(dask, source, sharded, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for job in (
        partial(duplicates, sharded, same="topic", limit=100),
        partial(match, source, source, k=2, preset="names", same="topic"),
        lambda **options: dedupe(source, threshold=0.3, preset="text", **options).dropped,
    ):
        assert list(job(cluster=dask.address)) == list(job()) != []
    assert not list(tmp_path.iterdir())


def test_the_bands_are_spread_over_the_workers(dask, sharded, tmp_path, monkeypatch):
    rows = [f"the {n // 2} is by the {n // 2 + 1} and {n % 2}" for n in range(4000)]
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(division, "CERTAINTY", -math.inf)
    monkeypatch.setattr(bands, "_link", None)  # So that only a worker can link.
    dropped = dedupe(rows, threshold=0.8, preset="text", cluster=dask.address).dropped
    found = list(pairs(sharded, 0.3, recall=0.5, cluster=dask.address))
    monkeypatch.undo()
    monkeypatch.setattr(division, "CERTAINTY", -math.inf)
    assert list(dropped) == list(dedupe(rows, threshold=0.8, preset="text").dropped) != []
    assert found == list(pairs(sharded, 0.3, recall=0.5)) != []
    assert not list(tmp_path.iterdir())


def test_counts(dask, sharded):
    options = {
        "like": "d1",
        "count": True,
        "facets": ["topic"],
        "min_score": 0.1,
        "filter": {"topic": {"not": 3}},
    }
    there, here = (
        Index.open(sharded, cluster=dask.address).search(**options),
        sharded.search(**options),
    )
    assert (there.total, there.facets) == (here.total, here.facets)
    assert here.total > 10


def test_another_python_is_refused(dask, monkeypatch):
    monkeypatch.setattr(connection, "_OWN_PYTHON", "3.99")
    with pytest.raises(Unavailable, match=r"has Python 3\.\d+, but this is Python 3.99"):
        connection.Cluster(dask.address)


def test_passages_groups_and_hybrid(dask, tmp_path):
    (source := tmp_path / "a.jsonl").write_text(as_json_lines(MANUAL | {"id": id} for id in "abc"))
    path, options = tmp_path / "index", {"passage_size": 200, "embeddings": True, "shards": 2}
    assert build(source, path, cluster=dask.address, **options).added == 3
    asked = {"hybrid": True, "group_by": "document", "count": True, "facets": ["page"]}
    here, there = (
        Index.open(path, cluster=at).search("candle", **asked) for at in (None, dask.address)
    )
    assert (there.hits, there.facets, there.total) == (here.hits, here.facets, 3)
