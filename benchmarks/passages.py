"""Passages: how well they are found in long files, what they cost, and what `hybrid` costs."""

import argparse
import shutil
import subprocess
import sys
import time
from collections import defaultdict
from itertools import accumulate
from pathlib import Path
from statistics import median
from unittest import mock

import numpy as np

from benchmarks.relevance import cosieve_run, index_of, judged, measure
from benchmarks.report import markdown
from benchmarks.workbench import DATA, OUT
from cosieve import Index, build
from cosieve_engine.embedding.encoder import Encoder

FILES = 10
Spans = dict[str, list[tuple[int, int, str]]]


def long_files(folder: Path, has_headings: bool) -> tuple[Path, Spans]:
    """Also where each of the collection's documents stands in them."""
    index, spans = index_of(folder, preset="text"), {}
    out = OUT / "passages" / f"{folder.name}-{'headings' if has_headings else 'plain'}"
    out.mkdir(parents=True, exist_ok=True)
    for number in range(FILES):
        ids, parts = index.ids[number::FILES], [f"# Volume {number + 1}\n\n"]
        for document in map(index.document, ids):
            title = " ".join(document["title"].split())
            heading = f"## {title or 'Untitled'}" if has_headings else title
            parts.append(f"{heading}\n\n{document['text']}\n\n")
        (path := out / f"{number + 1}.md").write_text("".join(parts))
        borders = list(accumulate(map(len, parts)))
        spans[str(path)] = list(zip(borders, borders[1:], ids, strict=False))
    return out, spans


def passages_run(folder: Path, has_headings: bool, **options) -> list[list[str]]:
    """A passage stands for the document that it has most of, and each document counts once."""
    files, spans = long_files(folder, has_headings)
    index, run = Index.from_documents(files, passages=True, **options), []
    for result in index.search_batch(judged(folder)[0].values(), k=50):
        ids = []
        for place in (hit.fields for hit in result.hits):
            overlaps = (
                (min(end, place["end"]) - max(start, place["start"]), id)
                for start, end, id in spans[place["document"]]
            )
            ids.append(max(overlaps)[1])
        run.append(list(dict.fromkeys(ids))[:10])
    return run


def quality(sizes: list[int | None]) -> None:
    folders, rows = sorted((DATA / "judged").iterdir()), defaultdict(list)
    for folder in folders:
        for preset in ("text", "classic"):
            runs = {"separate documents": cosieve_run(folder, preset=preset)}
            for size in sizes:
                for name, has_headings in (("passages", True), ("without headings", False)):
                    run = passages_run(folder, has_headings, preset=preset, passage_size=size)
                    runs[name + f", {size}" * bool(size)] = run
            for name, run in runs.items():
                value = measure("nDCG@10", judged(folder)[1], run)
                rows[f"`{preset}`, {name}"].append(f"{value:.3f}")
    print(markdown(["nDCG@10", *(f.name for f in folders)], [[n, *v] for n, v in rows.items()]))


def building() -> None:
    """The whole command, taking turns."""
    rows, out = [], OUT / "passages" / "index"
    for folder in (DATA / "judged").iterdir():
        long_files(folder, True)
    sources = {
        "the four collections in 40 files": sorted((OUT / "passages").glob("*-headings")),
        "Wikipedia": [DATA / "wikipedia"],
    }
    for name, paths in sources.items():
        for preset in ("classic", "text"):
            seconds = defaultdict(list)
            for flags in [(), ("--passages",)] * 3:
                shutil.rmtree(out, ignore_errors=True)
                command = ["index", *paths, "-o", out, "--preset", preset, *flags]
                started = time.perf_counter()
                subprocess.run(
                    [sys.executable, "-m", "cosieve_cli", *command], check=True, capture_output=True
                )
                seconds[flags].append(time.perf_counter() - started)
            whole, cut = map(median, seconds.values())
            figures = f"{whole:.1f}", f"{cut:.1f}", f"{cut / whole:.2f}", f"{len(Index(out)):,}"
            rows.append([f"{name}, `{preset}`", *figures])
    print(markdown(["seconds", "whole", "cut", "ratio", "passages"], rows))


def hybrid() -> None:
    """The stored vectors are random, which saves hours and changes nothing for a scan."""
    generator = np.random.default_rng(0)
    with mock.patch.object(
        Encoder, "encode", lambda *_: generator.integers(-127, 128, 384, np.int8)
    ):
        build(
            DATA / "wikipedia", path := OUT / "passages" / "random", preset="text", embeddings=True
        )
    index, seconds = Index(path), defaultdict(list)
    for id in index.ids[::500]:
        title = index.document(id)["title"]
        for name, query in (("a title", {"query": title}), ("`like`", {"like": id})):
            for is_hybrid in (False, True):
                seconds[name, is_hybrid].append(index.search(**query, hybrid=is_hybrid).took_ms)
    rows = [
        [name, *(f"{median(seconds[name, is_hybrid]):.1f}" for is_hybrid in (False, True))]
        for name in ("a title", "`like`")
    ]
    print(markdown(["median ms", "reordering", "`hybrid`"], rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["quality", "building", "hybrid"])
    parser.add_argument("--sizes", nargs="+", type=int, default=[None])
    given = parser.parse_args()
    parts = {"quality": lambda: quality(given.sizes), "building": building, "hybrid": hybrid}
    for name in given.parts:
        parts[name]()
        print(flush=True)


if __name__ == "__main__":
    main()
