"""Time `duplicates` and `match` on 100,000 short rows and on a million.

A row is a made-up firm: two words of a name, a street and a town, drawn from Wikipedia's titles
as often as they stand there. A tenth of the table, and half of the second list, are altered copies.
"""

import argparse
import csv
import math
import random
from pathlib import Path

from benchmarks.planting import altered
from benchmarks.processes import COSIEVE, run
from benchmarks.report import markdown
from benchmarks.workbench import DATA, Workbench, hardware


def write_tables(folder: Path, words: list[str], size: int) -> dict[str, list[Path]]:
    generator = random.Random(size)

    def firm() -> list[str]:
        first, second, street, town = generator.choices(words, k=4)
        return [f"{first} {second}", f"{generator.randint(1, 200)} {street} Road", town]

    def with_copies(count: int, share: float) -> list[tuple[str, list[str]]]:
        copied = generator.sample(range(size - count), int(share * size))
        return [(f"c{n}", [altered(firms[n][0], generator), *firms[n][1:]]) for n in copied]

    firms = [firm() for _ in range(size)]
    left = [(f"f{n}", row) for n, row in enumerate(firms)]
    tables = {
        "rows": left[: size - size // 10] + with_copies(size // 10, 0.1),
        "left": left,
        "right": with_copies(0, 0.5) + [(f"n{n}", firm()) for n in range(size // 2)],
    }
    paths = {name: folder / f"firms-{name}-{size}.csv" for name in tables}
    for name, rows in tables.items():
        generator.shuffle(rows)
        with paths[name].open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([("id", "name", "street", "town")])
            csv.writer(file).writerows((id, *row) for id, row in rows)
    return {"duplicates": [paths["rows"]], "match": [paths["left"], paths["right"]]}


def share_found(result: Path, planted: int) -> float:
    """Of the planted pairs, whose ids differ only in their first letter."""
    with result.open(newline="", encoding="utf-8") as file:
        pairs = (sorted(row[:2]) for row in csv.reader(file))
        return sum(a[:1] == "c" and b == f"f{a[1:]}" for a, b in pairs) / planted


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs=2, default=[100_000, 1_000_000])
    parser.add_argument("--only", nargs="+", default=["duplicates", "match"])
    arguments, bench = parser.parse_args(), Workbench(DATA / "wikipedia")
    titles = (text.partition("\n")[0] for _, text in bench.texts())
    words = [word for title in titles for word in title.split() if word.isalpha() and word[2:]]
    sources = {size: write_tables(bench.folder, words, size) for size in arguments.sizes}
    rows, result = [], bench.folder / "firms-result.csv"
    for job in arguments.only:
        times = []
        for size in arguments.sizes:
            result.unlink(missing_ok=True)
            seconds, peak = run(*COSIEVE, job, *sources[size][job], "-o", result)
            found = share_found(result, size // (2 if job == "match" else 10))
            times.append(seconds)
            growth = math.log(seconds / times[0], arguments.sizes[1] / arguments.sizes[0])
            figures = f"{seconds:.0f}", f"{peak / 1e6:,.0f}", f"{found:.3f}"
            rows.append([job, f"{size:,}", *figures, f"{growth:.2f}" if growth else ""])
            print(*rows[-1], flush=True)
    print(f"{hardware()}\n")
    print(markdown(["job", "rows", "s", "peak MB", "planted pairs found", "exponent"], rows))


if __name__ == "__main__":
    main()
