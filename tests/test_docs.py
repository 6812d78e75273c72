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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], anchor
