"""`dedupe` from file to file: beside other tools, at ten times the size, and among crowds."""

import argparse
import random
import statistics
import sys
import time
from collections import Counter
from itertools import islice

import numpy as np
import orjson

from benchmarks.planting import CHANGES, reformatted, with_slips
from benchmarks.processes import COSIEVE, run
from benchmarks.report import markdown
from benchmarks.scale import write_tenfold
from benchmarks.workbench import DATA, Workbench, hardware
from cosieve_engine.progress import no_progress
from cosieve_linking.jobs.duplicates import read_table
from cosieve_linking.joins.division import Wanted, divide
from cosieve_linking.joins.nearest import Search, nearest_of
from cosieve_linking.options import DuplicatesOptions

RULES = {"Cosieve": [], "Cosieve at 0.9": ["--threshold", "0.9"]}
# Each peer at the threshold of its own introduction, and rensa at ours too.
THRESHOLDS = {"rensa": [0.8, 0.9], "datasketch": [0.8], "semhash": [0.9], "semhash-minilm": [0.9]}
PLANTED_AMONG, PLANTED = 10_000, 1500


def records(path):
    with path.open("rb") as file:
        yield from map(orjson.loads, file)


def written(path, rows):
    with path.open("wb") as file:
        file.writelines(orjson.dumps(row) + b"\n" for row in rows)
    return path


def count(path):
    with path.open("rb") as file:
        return sum(1 for _ in file)


def commands(source, output, peers):
    ours = {name: [*COSIEVE, "dedupe", source, "-o", output, *rule] for name, rule in RULES.items()}
    program = [sys.executable, "-m", "benchmarks.dedupe_peers"]
    return ours | {
        f"{peer} at {threshold}": [*program, peer, threshold, source, output]
        for peer in peers
        for threshold in THRESHOLDS[peer]
    }


def race(named, repeats, after=lambda: None):
    """The commands take turns. For each: the median seconds, the most MB, and what `after` says."""
    runs = {name: [] for name in named}
    for _ in range(repeats):
        for name, command in named.items():
            is_slow = runs[name] and runs[name][0][0] > 30
            runs[name] += [] if is_slow else [(*run(*command), after())]
    return {
        name: (statistics.median(r[0] for r in some), max(r[1] for r in some) / 1e6, some[0][2])
        for name, some in runs.items()
    }


def measure_speed(bench, output, arguments):
    paragraphs = (
        {"id": f"{article['id']}-{n}", "text": text}
        for article in records(bench.jsonl)
        for n, text in enumerate(article["text"].split("\n"))
        if len(text) >= 100
    )
    peers = [peer for peer in arguments.peers if peer != "semhash-minilm"]  # It would take hours.
    for source in (bench.jsonl, written(bench.folder / "paragraphs.jsonl", paragraphs)):
        found = race(commands(source, output, peers), arguments.repeats, lambda: count(output))
        size = count(source)
        rows = [[n, f"{s:.1f}", f"{mb:,.0f}", f"{size - k:,}"] for n, (s, mb, k) in found.items()]
        print(markdown([f"{size:,} rows", "s", "MB", "dropped"], rows), flush=True)


def measure_planted(bench, output, arguments):
    """The articles follow one another, so those that were made from one template are among them."""
    generator, kinds = random.Random(0), list(CHANGES)
    rows = [
        row for row in islice(records(bench.jsonl), 60_000, None) if row["text"].count(" ") > 20
    ]
    rows = [{"id": row["id"], "text": row["text"]} for row in rows[:PLANTED_AMONG]]
    for n, row in enumerate(generator.sample(rows, PLANTED)):
        kind = kinds[n % len(kinds)]
        rows.append({"id": f"{kind}:{row['id']}", "text": CHANGES[kind](row["text"], generator)})
    source, table = written(bench.folder / "planted.jsonl", rows), []

    def dropped():
        """A tool may keep the copy in place of its original."""
        gone = {row["id"] for row in rows} - {row["id"] for row in records(output)}
        copies = {row["id"].partition(":")[2]: row["id"] for row in rows[PLANTED_AMONG:]}
        ids = (copies[id] if id in copies and copies[id] not in gone else id for id in gone)
        return Counter(id.rpartition(":")[0] for id in ids)

    for name, (seconds, _, gone) in race(
        commands(source, output, arguments.peers), 1, dropped
    ).items():
        recalls = (f"{gone[kind] * len(kinds) / PLANTED:.3f}" for kind in kinds)
        table.append([name, f"{1 - gone[''] / gone.total():.3f}", *recalls, f"{seconds:.1f}"])
    print(markdown(["planted copies", "precision", *kinds, "s"], table), flush=True)


def measure_shortcuts(bench, output, arguments):
    """What the default rule loses by the draws and their shortcuts, among short texts."""
    generator = random.Random(0)
    texts = (text for row in records(bench.jsonl) for text in row["text"].split("\n"))
    texts = list(islice((text for text in texts if text.count(" ") >= 5), 150_000))
    for change in (with_slips, reformatted):
        texts += [change(text, generator) for text in generator.sample(texts[:150_000], 10_000)]
    source = written(bench.folder / "planted.jsonl", ({"text": text} for text in texts))
    for flags in ([], ["--certain"]):
        run(*COSIEVE, "dedupe", source, "-o", output, *flags)
        print(f"dedupe {flags}: {len(texts) - count(output):,} of {len(texts):,} go", flush=True)


def measure_tenfold(bench, output, arguments):
    tenfold, rows = bench.folder / "tenfold.jsonl", []
    if not tenfold.exists():
        with tenfold.open("wb") as file:
            write_tenfold(bench, file)
    small = race(commands(bench.jsonl, output, []), arguments.repeats)
    large = race(commands(tenfold, output, []), 1, lambda: count(tenfold) - count(output))
    for name, (seconds, peak, dropped) in large.items():
        ratio = seconds / small[name][0]
        rows.append([name, f"{seconds:.0f}", f"{ratio:.1f}", f"{peak:,.0f}", f"{dropped:,}"])
    print(markdown(["tenfold", "s", "times Wikipedia's", "MB", "dropped"], rows), flush=True)
    measure_missed(tenfold)


def measure_missed(source):
    """Of the exact pairs of some rows, those that the draws do not put into one part."""
    vectors = read_table(source, DuplicatesOptions(), False, no_progress).vectors
    every = np.arange(vectors.size)
    sample = np.sort(np.random.default_rng(0).choice(every, 20_000, replace=False))
    nearest = nearest_of(vectors, sample, every, Search(50, 0.8), None, no_progress)
    a, b, cosines = nearest.pairs(sample)
    for threshold in (0.9, 0.8):
        division = divide(vectors, every, Wanted(threshold, 0.999), None, no_progress)
        parts = -1 - every
        for number, part in enumerate(division.parts):
            parts[part] = number
        missed = (parts[a] != parts[b])[cosines >= threshold]
        print(f"{threshold}: {missed.sum()} of {len(missed):,} pairs missed; {division.bands}")


def measure_crowds(bench, output, arguments):
    generator = random.Random(0)
    text = next(row["text"] for row in records(bench.jsonl) if 3000 < len(row["text"]) < 4000)
    crowds = {
        "repeats with slips": lambda n: with_slips(text[:1000], generator),
        "a short template": lambda n: f"Order {n} of {generator.random():.5f}. {text[:600]}",
        "a long template": lambda n: f"Order {n}. {text}",
    }
    rows = []
    for name, make in crowds.items():
        times = []
        for size in (25_000, 100_000):
            source = written(bench.folder / "crowd.jsonl", ({"text": make(n)} for n in range(size)))
            times.append(race(commands(source, output, []), 1, lambda: count(output)))
        for rule in RULES:
            (few, _, _), (many, _, kept) = (found[rule] for found in times)
            rows.append([name, rule, f"{few:.1f}", f"{many:.1f}", f"{kept:,}"])
    print(markdown(["crowd", "rule", "25,000 rows, s", "100,000", "kept"], rows), flush=True)


def measure_duplicates(bench, output, arguments):
    index, sheet = [*COSIEVE, "index", bench.jsonl, "-o"], bench.folder / "pairs.csv"
    duplicates = [*COSIEVE, "duplicates", bench.jsonl, "-o", sheet]
    named = {
        "a build": [*index, bench.folder / "timed.index"],
        "a build as text": [*index, bench.folder / "timed.index", "--preset", "text"],
        "duplicates": duplicates,
        "duplicates --certain": [*duplicates, "--certain"],
    }

    def pairs():
        lines = sheet.read_text().splitlines()[1:] if sheet.exists() else []
        sheet.unlink(missing_ok=True)
        return [tuple(line.split(",")[:2]) for line in lines]

    found = race(named, arguments.repeats, pairs)
    for name, (seconds, peak, _) in found.items():
        print(f"{name}: {seconds:.1f} s, {peak:,.0f} MB")
    ours, exact = found["duplicates"][2], found["duplicates --certain"][2]
    print(f"{len(ours):,} pairs, with {len({*ours} & {*exact}):,} of the certain {len(exact):,}")
    print(f"of the first 1,000, {len({*ours[:1000]} & {*exact[:1000]})} are the same", flush=True)


def measure_contained(bench, output, arguments):
    generator = random.Random(0)
    questions = list(records(DATA / "judged/scifact/queries.jsonl"))
    pasted = dict(zip(generator.sample(range(140_000), 100), questions, strict=False))
    rows = (
        row | {"id": f"with-{n}", "text": row["text"].replace(" ", f" {pasted[n]['text']} ", 1)}
        if n in pasted and " " in row["text"]
        else row
        for n, row in enumerate(records(bench.jsonl))
    )
    source = written(bench.folder / "contaminated.jsonl", rows)
    planted = sum(row["id"].startswith("with-") for row in records(source))
    other = written(bench.folder / "questions.jsonl", questions)
    command = [*COSIEVE, "dedupe", source, "-o", output, "--against", other, "--contained"]
    seconds = race({"": command}, arguments.repeats)[""][0]
    gone = [row["dropped"] for row in records(output.with_suffix(".dropped.jsonl"))]
    started = time.perf_counter()
    read_table(source, DuplicatesOptions(), False, no_progress)
    print(
        f"--contained: {seconds:.1f} s; reading and counting: {time.perf_counter() - started:.1f} s"
    )
    print(f"dropped {len(gone)}, with {sum('with-' in id for id in gone)} of {planted} planted")


def main():
    parts = {
        "speed": measure_speed,
        "planted": measure_planted,
        "shortcuts": measure_shortcuts,
        "tenfold": measure_tenfold,
        "crowds": measure_crowds,
        "duplicates": measure_duplicates,
        "contained": measure_contained,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, nargs="+", default=parts)
    parser.add_argument(
        "--peers", nargs="*", choices=THRESHOLDS, default=["rensa", "datasketch", "semhash"]
    )
    parser.add_argument("--repeats", type=int, default=5)
    arguments, bench = parser.parse_args(), Workbench(DATA / "wikipedia")
    print(hardware())
    for name in arguments.only:
        parts[name](bench, bench.folder / "kept.jsonl", arguments)


if __name__ == "__main__":
    main()
