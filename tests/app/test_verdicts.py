"""Verdicts over HTTP, and where they are kept."""

import signal
import threading

import httpx
import pandas as pd
import pytest

import cosieve
from cosieve_app import review_server
from cosieve_sources.verdict_file import VerdictFile
from tests.support import processes
from tests.support.corpora import ROOT
from tests.support.processes import running, wait_until
from tests.support.records import people

TICKETS = ROOT / "corpora/tickets.csv"


def post(server, *verdicts, **options):
    rows = [dict(zip(("a", "b", "verdict"), verdict, strict=True)) for verdict in verdicts]
    return server.post("/verdicts", json={"verdicts": rows}, **options)


def stored(server):
    return [tuple(verdict.values()) for verdict in server.get("/verdicts").json()["verdicts"]]


def suggested(server, **options):
    state = wait_until(
        lambda: (s := server.get("/duplicates", params=options).json())["ready"] and s
    )
    return {(pair["a"], pair["b"]) for pair in state["pairs"]}


def test_verdicts_stay_with_an_index(tmp_path):
    index, verdicts = tmp_path / "index", [("T-102", "T-109", "same"), ("T-109", "T-120", "same")]
    cosieve.build(TICKETS, index, preset="text")
    with running("serve", index, "--writable") as server:
        before = suggested(server)
        post(server, ("T-101", "T-105", "same"), *verdicts).raise_for_status()
        post(server, ("T-105", "T-101", None)).raise_for_status()
        assert before - suggested(server) == {("T-102", "T-120"), *(v[:2] for v in verdicts)}
        assert suggested(server, settled=True) == before
        assert post(server, ("T-101", "T-999", "same")).status_code == 404
        assert post(server, ("T-101", "T-101", "same")).status_code == 422
        assert post(server, ("T-101", "T-105", "maybe")).status_code == 422
        server.delete("/documents/T-109")
        assert ("T-102", "T-120") not in suggested(server)
    cosieve.merge(index)
    cosieve.build(TICKETS, renamed := index.rename(tmp_path / "renamed"), preset="text")
    cosieve.backup(renamed, tmp_path / "backup")
    with running("serve", tmp_path / "backup") as server:
        assert stored(server) == verdicts
        assert post(server, ("T-101", "T-105", "same")).json()["code"] == "read_only"
    assert len(cosieve.duplicates(renamed, known=renamed / "verdicts.jsonl")) == len(before) - 3


def test_made_up_ids_do_not_take_verdicts_to_other_documents(tmp_path):
    source, index = tmp_path / "tickets.csv", tmp_path / "index"
    rows = pd.read_csv(TICKETS)[["Subject", "Description"]]
    for order in (1, -1):
        rows[::order].to_csv(source, index=False)
        cosieve.build(source, index, preset="text")
        ids = cosieve.Index.open(index).ids
        with running("serve", index, "--writable") as server:
            if order == 1:
                post(server, (ids[0], ids[4], "same")).raise_for_status()
            else:
                settled = suggested(server, settled=True) - suggested(server)
                assert settled == {(ids[15], ids[19])}


def test_a_review_goes_on_where_it_stopped(tmp_path):
    source, known = tmp_path / "people.csv", tmp_path / "mine.csv"
    rows = pd.concat([people(40), people(5).assign(born="1931-01-01")])
    known.write_text("a,b,verdict,note\nx,y,,ask Ada\n")
    for order, settled in ((1, 0), (-1, 1)):
        rows[::order].to_csv(source, index=False)
        with running("review", source, "--verdicts", known) as server:
            view = server.post("/review", json={}).json()
            assert (view["counts"]["settled"], view["counts"]["check"]) == (settled, 5 - settled)
            post(server, (view["cards"][0]["a"], view["cards"][0]["b"], "same"))
            server.process.kill()
    assert pd.read_csv(known).note[0] == "ask Ada"
    assert len(cosieve.dedupe(source, known=known).dropped) >= 2


def test_ctrl_c_waits_for_the_reviews_server(tmp_path):
    """One that is still running as Python exits can crash it."""
    desk, addresses = review_server.SessionDesk(VerdictFile(tmp_path / "v.jsonl"), "title"), []

    def start(_):
        httpx.get(f"{addresses[0]}healthz", trust_env=False)
        threading.Timer(0.1, signal.pthread_kill, [threading.get_ident(), signal.SIGUSR1]).start()

    before = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        review_server.review(desk, 0, addresses.append, start)
    signal.signal(signal.SIGUSR1, before)
    with pytest.raises(httpx.ConnectError):
        httpx.get(f"{addresses[0]}healthz", trust_env=False)


def test_another_site_gets_nothing_from_a_review(tmp_path):
    with running("review", TICKETS, "--verdicts", tmp_path / "v.jsonl") as server:
        verdict, foreign = ("T-101", "T-105", "same"), {"Origin": "https://example.org"}
        assert post(server, verdict, headers=foreign).status_code == 403
        assert server.get("/verdicts", headers={"Host": "example.org"}).status_code == 403
        answer = server.post("/review", json={}, headers=foreign)
        assert "access-control-allow-origin" not in answer.headers
        assert stored(server) == []


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["missing.csv"], 1, "no such file"),
        ([TICKETS, "--verdicts", TICKETS], 2, "never overwritten"),
        ([TICKETS, "--verdicts", "v.txt"], 2, "must end in"),
        ([TICKETS, "--verdicts", ROOT / "corpora/supplier.csv"], 1, "no file of verdicts"),
        ([TICKETS, "--verdicts", "v.csv", "--compare", "nope"], 2, "no column 'nope'"),
    ],
)
def test_a_review_that_cannot_begin_says_why(arguments, status, message, tmp_path):
    assert message in processes.cosieve("review", *arguments, status=status, cwd=tmp_path).stderr


def test_put_matches_a_fields_letter_case(tmp_path):
    cosieve.build(TICKETS, tmp_path / "index")
    with running("serve", tmp_path / "index", "--writable") as server:
        server.put("/documents/new", json={"text": "A hang", "priority": "low", "Team": "web"})
        assert list(server.get("/documents/new").json())[3:] == ["Priority", "Team"]
