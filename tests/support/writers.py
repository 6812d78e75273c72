"""Kill 50 of several writers that work at once. Each notes a write only after its answer."""

import itertools
import os
import random
import signal
import sys
import time
from pathlib import Path

import cosieve
from tests.support.corpora import ANIMALS


def write(path, name):
    with (path.parent / f"answered-{name}").open("a", buffering=1) as answered:
        for number in itertools.count():
            pair = [{"id": f"{name}-{number}-{half}", "text": f"newt w{number}"} for half in "ab"]
            cosieve.add(path, pair, quick=True)
            print(f"{name}-{number}", file=answered)


def merge(path, name):
    while True:
        cosieve.merge(path, threads=1)
        time.sleep(0.02)


def start(work, path, name):
    if child := os.fork():
        return child
    try:
        work(path, name)
    finally:
        (path.parent / "failed").write_text(repr(sys.exception()))
        os._exit(1)


if __name__ == "__main__":
    path, names, moments = Path(sys.argv[1], "index"), itertools.count(), random.Random(5)
    cosieve.build(ANIMALS, path)
    cosieve.add(path, [{"id": "warm", "text": "up"}], quick=True)
    cosieve.merge(path)
    works = [write, write, write, merge]
    children = [start(work, path, next(names)) for work in works]
    for _ in range(50):
        time.sleep(moments.uniform(0, 0.25))
        chosen = moments.randrange(len(works))
        os.kill(children[chosen], signal.SIGKILL)
        os.waitpid(children[chosen], 0)
        children[chosen] = start(works[chosen], path, next(names))
    for child in children:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
