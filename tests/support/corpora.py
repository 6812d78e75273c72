"""Corpora for tests: a tiny one, a generated one, and the real ones."""

import os
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]

MARKUP = "<img src=x onerror=alert(1)><script>alert(2)</script>"

ANIMALS = [
    {"id": "heron", "title": "Green heron", "text": "A small heron that fishes with bait."},
    {"id": "egret", "title": "Great egret", "text": "A white heron that fishes in marshes."},
    {"id": "otter", "title": "Otter", "text": "It swims in rivers and eats fish.", "legs": 4},
    {"id": "a/b c", "title": "", "text": "The badger digs under hedges."},
    {"id": "ü?#", "title": "Moth", "text": "Moths fly at night."},
    {"id": "line\nbreak", "title": "Toad", "text": "Toads croak."},
    {"id": "007", "title": "Owl", "text": "Owls hunt at night."},
    {"id": "7", "title": "Bat", "text": "Bats hunt moths at night."},
]


def real_data(name):
    path = Path(os.environ.get("COSIEVE_DATA", ROOT.parent / "shared" / "data")) / name
    if not path.exists():
        assert not os.environ.get("CI"), f"CI must have {path}"
        pytest.skip(f"{path} is absent; set COSIEVE_DATA")
    return path


def topical_corpus(size, seed=0, first=0):
    """Zipf's law, topics and uneven lengths, like real text."""
    generator = np.random.default_rng(seed)
    documents = []
    for number in range(first, first + size):
        length, topic = int(generator.lognormal(4.3, 0.8)) + 3, int(generator.integers(40))
        common = generator.zipf(1.15, length) % 20_000
        special = 20_000 + 500 * topic + generator.zipf(1.3, length // 3) % 500
        words = generator.permutation(np.concatenate([common, special]))
        text = " ".join(f"w{word}" for word in words)
        documents.append({"id": f"d{number}", "text": text, "topic": topic, "number": number})
    return documents


MANUAL = {
    "id": "manual",
    "title": "Handbook",
    "text": "# Boats\n\n## Anchors 😀\n\n"
    + "\n\n".join(f"Chain number {n} holds the hull in a rising wind." for n in range(30))
    + "\f## Sails\n\nReef the mainsail early.\n\n## Lanterns\n\nTrim the wick at dusk.\n",
    "owner": "harbour",
}
