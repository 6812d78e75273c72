"""Use an installed Cosieve as a newcomer would, with nothing but its own dependencies."""

import json
import re
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

COSIEVE, CORPORA = Path(sys.executable).with_name("cosieve"), Path(sys.argv[1])


def run(*arguments):
    done = subprocess.run([COSIEVE, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Compiling" not in done.stderr, "the installation did not compile the kernels"
    return done.stdout


@contextmanager
def serving(*arguments):
    """Port 0 takes a free port, which the command names once it is ready."""
    command, both = [COSIEVE, *arguments, "--port", "0"], subprocess.STDOUT
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=both, text=True) as server:
        try:
            yield next(m[0] for line in server.stdout if (m := re.search(r"http://[\d.:]+", line)))
        finally:
            server.terminate()


def ask(path, method="GET", body=None):
    request = Request(url + path, body and json.dumps(body).encode(), method=method)
    request.add_header("Content-Type", "application/json")
    with build_opener(ProxyHandler({})).open(request, timeout=60) as response:
        return response.read().decode()


started = time.perf_counter()
run("index", CORPORA / "articles.jsonl", "-o", "articles.index")
assert "sourdough" in run("search", "articles.index", "wild yeast starter")
assert "tidal-power" in run("search", "articles.index", "--like", "tides")
print(f"The first index, search and --like took {time.perf_counter() - started:.1f} s.")
pair = json.loads(run("duplicates", CORPORA / "tickets.csv", "--json").splitlines()[0])
assert (pair["a"], pair["b"], pair["decision"]) == ("T-102", "T-120", "same"), pair
run("dedupe", CORPORA / "tickets.csv", "-o", "clean.csv")
assert "T-120" not in Path("clean.csv").read_text()

with serving("review", CORPORA / "tickets.csv", "--verdicts", "verdicts.csv") as url:
    assert ask("/")
    ask("/verdicts", "POST", {"verdicts": [{"a": "T-102", "b": "T-109", "verdict": "same"}]})
run("dedupe", CORPORA / "tickets.csv", "-o", "clean.csv", "--known", "verdicts.csv")
assert "T-109" not in Path("clean.csv").read_text()

with serving("serve", "articles.index", "--writable") as url:
    assert all(map(ask, ("/readyz", "/", "/docs", "/static/main.js")))
    ask("/documents/quokka", "PUT", {"text": "Quokkas hop."})
    for method in ("exact", "sieve", "sampled"):
        result = json.loads(ask("/search", "POST", {"query": "quokka", "method": method}))
        assert (result["method"], result["hits"][0]["id"]) == (method, "quokka"), result
print("It indexes, decides, reviews, serves and takes a write.")
