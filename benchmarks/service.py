"""Requests a second over loopback, beside an empty `def` route behind the same middleware.

Needs wrk. One worker; the load generator takes the other core.
"""

import json
import os
import re
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from urllib.request import ProxyHandler, build_opener

import numpy as np

from benchmarks.workbench import Workbench, hardware, parser

_SCRIPT = """
local bodies, at = {%s}, 0
request = function()
  at = at %% #bodies + 1
  return wrk.format("POST", nil, {["Content-Type"] = "application/json"}, bodies[at])
end
"""


def app_with_an_empty_route():
    from cosieve_app.factory import create_app
    from cosieve_app.settings import Settings

    app = create_app(Settings(index=sys.argv[-1]))

    def empty():
        return {}

    app.post("/empty")(empty)
    app.router.routes.insert(0, app.router.routes.pop())
    return app


@contextmanager
def serving(command):
    """`command` is given a free port. Yields the address and the process."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
    url = f"http://127.0.0.1:{port}"
    process = subprocess.Popen(list(map(str, command(port))), stderr=subprocess.DEVNULL)
    try:
        for _ in range(600):
            try:
                build_opener(ProxyHandler({})).open(f"{url}/readyz").close()
                break
            except OSError:
                time.sleep(0.2)
        yield url, process
    finally:
        process.terminate()
        process.wait()


def write_script(bench: Workbench, bodies: list[dict], name: str = "requests"):
    script = bench.folder / f"{name}.lua"
    script.write_text(_SCRIPT % ",".join(f"[====[{json.dumps(body)}]====]" for body in bodies))
    return script


def wrk(url: str, script, connections: int, seconds: int) -> str:
    command = ["wrk", "-t1", f"-c{connections}", f"-d{seconds}s", "--latency", "-s", script]
    command += ["--timeout", "2s"]  # A slower answer counts as an error.
    report = subprocess.check_output([*command, url], text=True)
    if "Non-2xx" in report or "Socket errors" in report:
        raise SystemExit(report)
    return report


def main() -> None:
    bench = Workbench(parser(__doc__).parse_args().corpus, preset="text")
    asked = bench.requests(5000)
    searches = {
        "by like": [{"like": bench.index.ids[row]} for row in bench.rows(20_000)],
        "by a bare text": [{"query": f"{q.title}\n{q.text}"} for q in asked],
        "the real request": [{"query": q.text, "title": q.title, **bench.details()} for q in asked],
    }
    runs = {"an empty route": ("/empty", write_script(bench, searches["by like"], "empty"))}
    for number, (name, bodies) in enumerate(searches.items()):
        runs[name] = "/search", write_script(bench, bodies, f"requests-{number}")
    program = (
        "import sys, uvicorn; uvicorn.run('benchmarks.service:app_with_an_empty_route', "
        "factory=True, port=int(sys.argv[1]), access_log=False)"
    )
    index = os.fspath(bench.index_in_use)
    with serving(lambda port: [sys.executable, "-c", program, port, index]) as (url, _):
        reports = [wrk(url + path, script, 16, 3) for path, script in [*runs.values()] * 5]
    rates = np.array([float(re.search(r"Requests/sec:\s*(\S+)", r)[1]) for r in reports])
    rates = rates.reshape(5, len(runs))
    print(f"{hardware()}; `text`, with a waiting change; 16 connections; medians of five")
    for name, own in zip(runs, rates.T, strict=True):
        share = np.median(own / rates[:, 0])
        print(f"{name}: {np.median(own):,.0f} a second, {share:.2f} of the empty route's")


if __name__ == "__main__":
    main()
