"""Use an installed Cosieve as a newcomer would, with nothing but its own dependencies."""

import json
import re
import subprocess
import sys
import time
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

COSIEVE, CORPORA = Path(sys.executable).with_name("cosieve"), Path(sys.argv[1])


def run(*arguments):
    done = subprocess.run([COSIEVE, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Compiling" not in done.stderr, "the installation did not compile the kernels"
    return done.stdout


def ask(path, method="GET", body=None):
    request = Request(url + path, body and json.dumps(body).encode(), method=method)
    with build_opener(ProxyHandler({})).open(request, timeout=60) as response:
        return response.read().decode()


started = time.perf_counter()
run("index", CORPORA / "articles.jsonl", "-o", "articles.index")
assert "sourdough" in run("search", "articles.index", "wild yeast starter")
assert "tidal-power" in run("search", "articles.index", "--like", "tides")
print(f"The first index, search and --like took {time.perf_counter() - started:.1f} s.")
assert "T-120" in run("duplicates", CORPORA / "tickets.csv")

# Port 0 takes a free port, which the log names once the service is ready.
command = [COSIEVE, "serve", "articles.index", "--writable", "--port", "0"]
with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
    try:
        url = next(m[0] for line in server.stderr if (m := re.search(r"http://[\d.]+:\d+", line)))
        assert all(map(ask, ("/readyz", "/", "/docs", "/static/main.js")))
        ask("/documents/quokka", "PUT", {"text": "Quokkas hop."})
        for method in ("exact", "sieve", "sampled"):
            result = json.loads(ask("/search", "POST", {"query": "quokka", "method": method}))
            assert (result["method"], result["hits"][0]["id"]) == (method, "quokka"), result
    finally:
        server.terminate()
print("It indexes, finds duplicates, serves and takes a write.")
