import os
import platform
import re
import shutil
import subprocess
import sys

import pytest
import yaml

from cosieve import Index
from tests.support.corpora import ROOT
from tests.support.processes import cosieve, running, wait_until

SERVICES = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]


def command(service, folders):
    """The service's own command, with each mount's target replaced by what is mounted there."""
    arguments = SERVICES[service]["command"]
    for volume in SERVICES[service]["volumes"]:
        source, target = re.sub(r"\$\{\w+:-(.*?)\}", r"\1", volume).split(":")[:2]
        arguments = [
            re.sub(f"^{target}", str(folders.get(source, ROOT / source)), a) for a in arguments
        ]
    return arguments


def test_the_compose_files_own_commands(tmp_path):
    cosieve(*command("indexer", {"index": tmp_path}))
    with running(*command("service", {"index": tmp_path})) as server:
        assert server.get("/search?q=wild+yeast").json()["hits"][0]["id"] == "sourdough"
        own = {"index": tmp_path, "./corpora/articles.jsonl": ROOT / "corpora" / "notes"}
        cosieve(*command("indexer", own))
        wait_until(lambda: server.get("/index").json()["documents"] == 4)
    with running(*command("writable-service", {"index": tmp_path})) as server:
        assert server.put("/documents/new", json={"text": "A note"}).json()["documents"] == 5


@pytest.mark.parametrize("service", ["indexer", "cluster-indexer"])
def test_the_indexers_keep_an_index_and_a_files_suffix(tmp_path, service):
    def start(mounted, source):
        assert SERVICES[service]["environment"] == {"COSIEVE_SOURCE": "${COSIEVE_SOURCE:-}"}
        program = [sys.executable, *SERVICES[service]["entrypoint"][1:]]
        arguments = ["index", mounted, "--output", tmp_path / "index"]
        subprocess.run(
            [*program, *arguments], check=True, env=os.environ | {"COSIEVE_SOURCE": source}
        )
        return Index.open(tmp_path / "index")

    (tmp_path / "corpus").write_text("# Ferry times\nEvery hour.")
    sample = ROOT / "corpora" / "articles.jsonl"
    assert "sourdough" in start(sample, "").ids
    for mounted, source in ((tmp_path / "corpus", "~/ferry.md"), (sample, "")):
        index = start(mounted, source)
        assert [index.document(id)["title"] for id in index.ids] == ["Ferry times"]


def check(name, *arguments):
    path = f"{os.path.dirname(sys.executable)}{os.pathsep}{os.environ['PATH']}"  # noqa: PTH120
    if not (tool := shutil.which(name, path=path)):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    done = subprocess.run([tool, *arguments], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.skipif(platform.machine() != "x86_64", reason="hadolint is packaged for x86-64")
def test_the_dockerfile_passes_its_linter():
    assert check("hadolint", "Dockerfile") == ""


def test_compose_accepts_every_profile():
    profiles = sorted({name for own in SERVICES.values() for name in own.get("profiles", ())})
    assert profiles == ["cluster", "writable"]
    checked = set()
    for flags in ([], *(["--profile", name] for name in profiles)):
        checked.update(yaml.safe_load(check("docker-compose", *flags, "config"))["services"])
    assert checked == set(SERVICES)
