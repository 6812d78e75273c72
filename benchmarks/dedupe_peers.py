"""Another tool's dedupe, from a file of JSON Lines to one: TOOL THRESHOLD SOURCE OUTPUT.

The MinHash tools get the words of the text in lower case, 128 permutations, and their batch calls.
"""

import sys
from itertools import compress, islice

import orjson


def words_of(lines):
    return (orjson.loads(line)["text"].lower().split() for line in lines)


def by_rensa(batches, threshold):
    from rensa import RMinHashDeduplicator

    seen, size = RMinHashDeduplicator(threshold=threshold, num_perm=128, use_lsh=True), 0
    for lines in batches:
        entries = ((str(n), words) for n, words in enumerate(words_of(lines), size))
        yield from compress(lines, seen.add_pairs(entries))
        size += len(lines)


def by_datasketch(batches, threshold):
    from datasketch import MinHash, MinHashLSH

    seen, size = MinHashLSH(threshold, 128), 0
    for lines in batches:
        sets = [{word.encode() for word in words} for words in words_of(lines)]
        for line, sketch in zip(lines, MinHash.bulk(sets, num_perm=128), strict=True):
            if not seen.query(sketch):
                seen.insert(size := size + 1, sketch, check_duplication=False)
                yield line


def by_semhash(batches, threshold, model):
    from benchmarks.linking import semhash_of

    lines = [line for some in batches for line in some]
    index = semhash_of([orjson.loads(line)["text"] for line in lines], model)[1]
    return (lines[record["n"]] for record in index.self_deduplicate(threshold).selected)


TOOLS = {
    "rensa": by_rensa,
    "datasketch": by_datasketch,
    "semhash": lambda *given: by_semhash(*given, "own"),
    "semhash-minilm": lambda *given: by_semhash(*given, "minilm"),
}

if __name__ == "__main__":
    tool, threshold, source, output = sys.argv[1:]
    with open(source, "rb") as rows, open(output, "wb") as kept:  # noqa: PTH123
        kept.writelines(TOOLS[tool](iter(lambda: list(islice(rows, 1000)), []), float(threshold)))
