"""Compile the kernels ahead of time, side by side: `python -m cosieve_cli.precompile`.

The wheel's build and the image run this. Each part uses the product once, on made-up documents.
With the argument `demo`, it compiles only what `cosieve demo` needs.
"""

import json
import logging
import math
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

import cosieve
from cosieve_engine.live.warming import warm_for_changes
from cosieve_engine.memory import rare_collections
from cosieve_engine.opening import open_engine
from cosieve_engine.parallel import cores
from cosieve_engine.presets import PresetName
from cosieve_engine.scratch import ScratchFolder
from cosieve_engine.search.embeddings import warm_scan
from cosieve_engine.search.warming import warm
from cosieve_linking.joins import division

_PRESETS: list[PresetName] = ["text", "names", "classic"]


def _documents(count: int) -> list[dict[str, Any]]:
    words = np.random.default_rng(0).zipf(1.2, (count, 120)) % 5000
    texts = (" ".join(f"w{word}" for word in row) for row in words)
    return [{"title": "A naïve title", "text": text, "kind": n % 3} for n, text in enumerate(texts)]


def _large_indexes(path: Path) -> None:
    """Large enough to be calibrated and sieved."""
    for preset in reversed(_PRESETS):
        cosieve.build(_documents(2000), path, preset=preset, threads=1)
        index = cosieve.Index.open(path)
        index.search(like="1")
        index.search(like="1", method="sieve", recall=0.5, rerank=False)
    # Enough rows for runs of lines, joined by shared draws as those of a large source are.
    source, division.CERTAINTY = path.with_name("rows.jsonl"), -math.inf
    lines = (json.dumps({"text": f"the row {n} is one of a kind"}) for n in range(3000))
    source.write_text("\n".join(lines))
    cosieve.dedupe(source)


def _all_the_rest(path: Path) -> None:
    few = _documents(20)
    cosieve.dedupe([*few, few[0], few[1] | {"kind": 9}], preset="text")
    cosieve.dedupe(few + few[:2], threshold=0.9)
    cosieve.dedupe(few, against=few[:2], contained=True)
    cosieve.duplicates(few + few, same="kind")
    cosieve.duplicates(few, preset="names")
    cosieve.match(few, few, preset="names")
    for preset in _PRESETS:
        cosieve.build(few, path, preset=preset)
        cosieve.add(path, ["one more"])
        cosieve.add(path, ["and another"], quick=True)
        engine = open_engine(path)
        warm(engine)
        warm_for_changes(engine.snapshot.generation)
    cosieve.pairs(path, 0.5).groups()
    warm_scan()


def _search_of_the_demo(path: Path) -> None:
    """It starts without a query, as the other part is compiling what reads one."""
    cosieve.build(["owls hunt", "owls nest"], path)
    engine = open_engine(path)
    manner, _ = engine.manners.read({"query": "owls"})
    with engine.batch(manner, []) as batch:
        batch.search_shards()
    index = cosieve.Index.open(path)
    index.search(document={"text": "owls"})
    index.search("owls", snippets=True)


def _rest_of_the_demo(path: Path) -> None:
    cosieve.build(_documents(2000), path, preset="text")
    index = cosieve.Index.open(path)
    index.search("w1 pasword", method="sampled", rescore=True, explain=True)


_PARTS = {"large": _large_indexes, "rest": _all_the_rest}
_PARTS |= {"demo-search": _search_of_the_demo, "demo-rest": _rest_of_the_demo}
_CHOICES = {"all": ["large", "rest"], "demo": ["demo-search", "demo-rest"]}


def main(choice: str = "all") -> None:
    logging.getLogger("cosieve_engine.compiled.cache").disabled = True  # The caller says so, once.
    names = _CHOICES.get(choice, [choice])
    if len(names) == 1 or cores() == 1:
        for name in names:
            with ScratchFolder() as scratch, rare_collections():
                _PARTS[name](Path(scratch, "index"))
        return
    command = [sys.executable, "-m", "cosieve_cli.precompile"]
    processes = [subprocess.Popen([*command, name]) for name in names]
    statuses = [process.wait() for process in processes]
    sys.exit(any(statuses))


if __name__ == "__main__":
    main(*sys.argv[1:])
