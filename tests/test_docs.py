"""Run the README and the docs. A block marked `text` is output, or needs more than one machine.

A `text` or `json` block that directly follows a `sh` block, or that lists hits, must be in what the
commands print.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import openpyxl
import pytest

from tests.support.corpora import ROOT, real_data
from tests.support.dask import dask_cluster
from tests.support.processes import cosieve, running

PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    ROOT / "corpora/README.md",
    *sorted(ROOT.glob("docs/*.md")),
]
# Setting up is what CI itself does, and the real corpora and Docker have tests of their own.
ELSEWHERE = re.compile(
    r"\s*(make|pip|python3? -m|source|docker|COSIEVE_SOURCE|\.ci/)|.* (data/|hadoop\.index)"
)

OUTPUT = re.compile(r"```sh\n(?:(?!```).)*```\s*```(?:text|json)\n(.*?)```", re.DOTALL)
HITS = re.compile(r"```text\n(  1  .*?)```", re.DOTALL)


def steps(page):
    """Each line of shell, and then the page's Python as one program."""
    blocks = re.findall(r"```(sh|python)\n(.*?)```", page.read_text(), re.DOTALL)
    shell = "".join(code for kind, code in blocks if kind == "sh").replace("\\\n", "")
    lines = [line for line in shell.splitlines() if line.strip() and not ELSEWHERE.match(line)]
    return lines, "".join(code for kind, code in blocks if kind == "python")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if any(steps(p))], ids=lambda p: str(p.relative_to(ROOT))
)
def test_commands_and_code_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "corpora", tmp_path / "corpora")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("no_proxy", "*")
    (lines, program), address, printed = steps(page), None, ""
    with ExitStack() as servers:
        for line in lines:
            if line.startswith("cosieve serve"):
                address = servers.enter_context(running(*line.split()[1:])).base_url
                continue
            if line.startswith("cosieve review"):
                with running(*shlex.split(line, comments=True)[1:]) as review:
                    assert review.post("/review", json={}).json()["counts"], line
                continue
            line = line.replace("http://127.0.0.1:8000", str(address))
            done = subprocess.run(line, shell=True, capture_output=True, text=True)
            assert done.returncode == 0, f"{line}\n{done.stderr}"
            is_shown_error = done.stdout in page.read_text()
            assert '"detail"' not in done.stdout or is_shown_error, line
            printed += done.stdout
    subprocess.run([sys.executable, "-c", program], check=True)
    for shown in OUTPUT.findall(page.read_text()) + HITS.findall(page.read_text()):
        assert shown.rstrip("\n") in printed


def test_the_guide_from_an_export_to_a_reviewed_sheet(tmp_path):
    """The triagers' links stand in for the reader's verdicts."""
    (tmp_path / "data").symlink_to(real_data("formats").absolute())
    qrels = (real_data("similar") / "hadoop/qrels/test.tsv").read_text()
    linked = {tuple(line.split()[:2]) for line in qrels.splitlines()}
    guide = (ROOT / "docs/duplicates.md").read_text().split("\n## From an export")[1]
    guide = guide.split("\n## ")[0]
    for line in re.findall(r"(?m)^cosieve (.*)", guide):
        cosieve(*shlex.split(line), cwd=tmp_path)
        if line.endswith("-o review.xlsx"):
            book = openpyxl.load_workbook(tmp_path / "review.xlsx")
            header, *rows = book.active.values
            are_linked = [tuple(map(str, row[:2])) in linked for row in rows]
            for number, is_linked in enumerate(are_linked[:100], 2):
                verdict = "same" if is_linked else "different"
                book.active.cell(number, header.index("verdict") + 1, verdict)
            book.save(tmp_path / "review.xlsx")
    scores = [row[header.index("score")] for row in rows]
    for n in (25, 100, 345):
        assert f"| {n} | {scores[n - 1]:.2f} | {sum(are_linked[:n])} |" in guide


def commands_with(word, page):
    return re.findall(rf"(?m)^cosieve (.*{word}.*)", (ROOT / page).read_text())


def test_the_commands_for_real_corpora(tmp_path):
    (data := tmp_path / "data").mkdir()
    for name in ("wikipedia/part-00.jsonl.xz", "reuters21578", "judged/scifact"):
        link = data / name.removeprefix("judged/")
        link.parent.mkdir(exist_ok=True)
        link.symlink_to(real_data(name).absolute())
    lines = commands_with("data/", "corpora/README.md")
    printed = [cosieve(*shlex.split(line), cwd=tmp_path).stdout for line in lines]
    assert len(printed) == 3
    assert all(re.match(r"Indexed \d+,\d{3} documents", text) for text in printed)


def test_the_command_for_tuning(tmp_path):
    tickets = real_data("similar/hadoop")
    cosieve("index", tickets, "-o", tmp_path / "data/tickets.index", "--preset", "text")
    pairs = [line.split()[:2] for line in (tickets / "qrels/test.tsv").read_text().splitlines()[1:]]
    (tmp_path / "data/known-duplicates.csv").write_text("\n".join(map(",".join, pairs)))
    [line] = commands_with("data/", "docs/ranking.md")
    assert "held out" in cosieve(*shlex.split(line), cwd=tmp_path).stdout


def test_the_commands_for_a_scheduler_of_ones_own(tmp_path):
    (tmp_path / "corpus").mkdir()
    shutil.copy(ROOT / "corpora/articles.jsonl", tmp_path / "corpus")
    (tmp_path / "queries.jsonl").write_text('{"id": "q", "text": "the moon and the tides"}')
    with dask_cluster(1) as dask:
        index, pairs, search, serve = (
            re.sub(r"tcp://\S+", dask.address, line).replace("/shared/", "").split()
            for line in commands_with("--cluster tcp", "docs/cluster.md")
        )
        assert "48 documents" in cosieve(*index, cwd=tmp_path).stdout
        cosieve(*pairs, cwd=tmp_path)
        assert "tides" in cosieve(*search, cwd=tmp_path).stdout
        with running(serve[0], tmp_path / serve[1], *serve[2:]) as server:
            assert server.get("/search?q=moon+tides").json()["hits"][0]["id"] == "tides"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], anchor
