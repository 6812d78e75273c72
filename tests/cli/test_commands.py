import json
import socket
import subprocess
import sys

import pytest

from tests.support.processes import cosieve, running


def test_index_then_search(tmp_path):
    source = tmp_path / "a.jsonl"
    source.write_text(json.dumps({"id": "a", "title": "\x1b[31m[red]Heron", "text": "bird"}))
    assert "Indexed 1 document" in cosieve("index", source, "-o", tmp_path / "i").stdout
    shown = cosieve("search", tmp_path / "i", "birds").stdout
    assert r"\x1b[31m[red]Heron" in shown
    assert "\x1b" not in shown


def test_the_name_of_a_skipped_list_stays_text(tmp_path):
    source = tmp_path / "a.json"
    records = [{"title": "Heron", "text": "It wades in the river."}] * 3
    source.write_text(json.dumps({"results": records, "\x1b[2Jtags": [{"title": "Birds"}]}))
    shown = cosieve("index", source, "-o", tmp_path / "i").stdout
    assert r"in the list \x1b[2Jtags" in shown
    assert "\x1b" not in shown


def test_json_is_the_librarys_result(animals_path, animals):
    flags = ["--like", "7", "--like", "007", "-k", "2", "--samples", "9", "--rescore", "--json"]
    printed = json.loads(cosieve("search", animals_path, *flags).stdout)
    expected = animals.search(like=["7", "007"], k=2, samples=9, rescore=True).to_dict()
    assert printed | {"took_ms": 0} == expected | {"took_ms": 0}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["search", "nowhere", "x"], "nowhere does not exist"),
        (["serve", "."], "is not a Cosieve index"),
        (["index", "broken.jsonl", "-o", "i"], "broken.jsonl:1: not valid JSON"),
        (["index", "absent.jsonl", "-o", "i"], "absent.jsonl"),
    ],
)
def test_a_failure_is_one_plain_line(tmp_path, arguments, message):
    (tmp_path / "broken.jsonl").write_text("{")
    [line] = cosieve(*arguments, status=1, cwd=tmp_path).stderr.splitlines()
    assert message in line


def test_a_port_in_use_is_one_plain_line(animals_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = cosieve("serve", animals_path, "--port", taken.getsockname()[1], status=1)
    assert done.stderr.startswith("cosieve: cannot listen on 127.0.0.1")


def test_help_imports_nothing_heavy():
    script = "import sys; from cosieve_cli.main import *; make_app(COMMANDS); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numba", "numpy", "scipy", "sklearn", "fastapi", "distributed"} & set(modules)


def test_the_demo_searches_and_serves():
    with running("demo") as server:
        assert "by sampled" in server.log
        hits = server.get("/search?q=singular value decomposition").json()["hits"]
    assert any("svd" in hit["id"].lower() for hit in hits[:3])


def test_standard_input_and_a_query_from_a_file(tmp_path):
    table = "Ref;Words\n007;green heron\n8;owl;extra\n9;otter\n"
    flags = ["--format", "csv", "--id-field", "Ref", "--text-field", "Words", "--skip-bad"]
    summary = cosieve("index", "-", "-o", tmp_path / "i", *flags, input=table).stdout
    assert "id = Ref" in summary
    assert "(standard input):3: 3 cells" in summary
    (tmp_path / "q.html").write_text("<script>otter</script><p>Herons")
    found = cosieve("search", tmp_path / "i", "--file", tmp_path / "q.html", "--json").stdout
    assert [hit["id"] for hit in json.loads(found)["hits"]] == ["007"]
