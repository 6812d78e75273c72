"""The join by shared draws, beside the exact one and beside the formula of its paper."""

import math
import random

import numpy as np
import pytest
from sklearn.metrics.pairwise import cosine_similarity

import cosieve
from benchmarks.planting import with_slips
from cosieve import InvalidRequest
from cosieve.index import engine_of
from cosieve_engine.progress import no_progress
from cosieve_linking.joins import bands, division, prefix_filter, suggestions
from cosieve_linking.joins.draws import sketches_of
from cosieve_linking.vectors import counted
from cosieve_linking.vectors.indexed import IndexVectors
from tests.support import processes
from tests.support.corpora import ROOT


@pytest.fixture
def drawing(monkeypatch):
    """As if the corpus were large."""
    monkeypatch.setattr(division, "CERTAINTY", -math.inf)
    monkeypatch.setattr(division, "PART_ENTRIES", 20_000)


@pytest.fixture(scope="module")
def news(reuters):
    rows = map(reuters.document, reuters.ids[:9000])
    return [{"text": row["text"], "desk": n % 2} for n, row in enumerate(rows)]


def test_two_rows_agree_as_often_as_moulton_and_jiang_say(make_index):
    generator = np.random.default_rng(0)
    base = generator.normal(size=40)
    matrix = np.array([base + generator.normal(size=40) * spread for spread in (0, 0.1, 0.4, 2)])
    vectors = IndexVectors(engine_of(make_index(matrix)))
    sketches = sketches_of(vectors, np.arange(4), range(200), 1, no_progress)
    # A weight with another sign is another term.
    chances = np.hstack([matrix.clip(0), matrix.clip(None, 0)]) ** 2
    for row in (1, 2, 3):
        p, q = chances[0], chances[row]
        shared = sum(1 / np.maximum(p / p[i], q / q[i]).sum() for i in np.flatnonzero(p * q))
        agreeing = (sketches[:, 0] == sketches[:, row]).mean()
        assert agreeing == pytest.approx(shared + (1 - shared) / 256, abs=0.015)


@pytest.mark.parametrize(("threshold", "width"), [(0.9, 5), (0.8, 4), (0.95, 8), (0.7, 3)])
def test_the_bands_have_their_recall_and_no_more(threshold, width):
    plan = bands.bands_for(threshold, 0.99, width)
    agree = np.random.default_rng(0).random((40_000, plan.rounds, 64)) < threshold**2.5
    has_band = np.any([agree[..., n : n + width].all(2) for n in plan.offsets], axis=0)
    found = [(has_band & (agree.sum(2) >= plan.agreeing + more)).any(1).mean() for more in (0, 2)]
    assert found[0] > 0.9885 and found[1] < 0.99


@pytest.mark.parametrize("threshold", [0.7, 0.9, 1.0])
def test_pairs_with_a_recall(reuters, drawing, threshold):
    exact, drawn = (cosieve.pairs(reuters, threshold, recall=recall) for recall in (1, 0.999))
    assert (exact.estimated_recall, drawn.estimated_recall) == (1, 0.999)
    exact, drawn = set(exact), list(drawn)
    assert len(set(drawn)) == len(drawn) >= 0.998 * len(exact) > 200
    assert set(drawn) <= exact
    with pytest.raises(InvalidRequest, match=r"^recall: .* lsi"):
        cosieve.pairs(reuters, threshold, recall=0.9, lsi=10)


@pytest.mark.parametrize("threshold", [None, 0.9])
@pytest.mark.parametrize("options", [{}, {"keep": "last", "same": "desk"}, {"against": 4000}])
def test_dedupe_drops_what_the_exact_join_does(news, drawing, threshold, options):
    if split := options.get("against"):
        news, options = news[split:] + news[:200], {"against": news[:split]}
    drawn, exact = (
        cosieve.dedupe(news, threshold=threshold, compare="text", certain=certain, **options)
        for certain in (False, True)
    )
    assert (drawn.join, exact.join) == ("draws", "exact")
    assert list(drawn.dropped) == list(exact.dropped)
    assert len(exact.dropped) > 30
    alike = [sum(kind.rows for kind in result.look_alikes) for result in (drawn, exact)]
    assert alike[0] == pytest.approx(alike[1], rel=0.03)
    counts = [[row.dropped for row in result.thresholds] for result in (drawn, exact)]
    assert counts[0] == pytest.approx(counts[1], abs=1)


def test_slips_in_short_texts_are_found_as_with_certainty(news, drawing):
    generator = random.Random(0)
    texts = {" ".join(row["text"].split()[: generator.randint(8, 40)]) for row in news}
    texts = sorted(texts)
    texts += [with_slips(text, generator) for text in generator.sample(texts, 1000)]
    drawn, exact = (len(cosieve.dedupe(texts, certain=flag).dropped) for flag in (False, True))
    assert drawn >= 0.99 * exact > 700


def test_joined_words_are_found_as_with_certainty(news, drawing):
    generator, texts = random.Random(0), [row["text"][:600] for row in news[:3000]]
    for text in texts[:1000]:
        at = text.find(" ", generator.randrange(len(text) + 1))
        texts.append(text[:at] + text[at + 1 :] if at > 0 else "")
    drawn, exact = (len(cosieve.dedupe(texts, certain=flag).dropped) for flag in (False, True))
    assert drawn >= 0.998 * exact > 700


def test_the_command_for_pairs_says_which_join_ran():
    source = ROOT / "corpora/tickets.csv"
    done = processes.cosieve("pairs", source, "--threshold", "0.9", "--recall", "0.999")
    assert "by the exact join" in done.stderr


def test_a_small_source_gets_the_exact_join_and_a_crowd_the_draws(tmp_path):
    assert cosieve.dedupe(["owls hunt at night"] * 2, preset="text").join == "exact"
    template = " ".join(f"word{n}" for n in range(400))
    lines = [f'{{"text": "the {template} and part{n % 9000}"}}\n' for n in range(12_000)]
    (tmp_path / "in.jsonl").write_text("".join(lines))
    done = processes.cosieve(
        *["dedupe", "in.jsonl", "-o", "out.jsonl", "--threshold", "0.97"], cwd=tmp_path
    )
    assert "join: by shared draws" in done.stderr
    assert (tmp_path / "out.jsonl").read_text() == "".join(lines[:9000])


@pytest.mark.parametrize("threshold", [0.75, 0.9, 0.97])
def test_leads_find_every_pair_in_a_crowd(make_index, monkeypatch, threshold):
    generator = random.Random(0)
    template = [f"word{n}" for n in range(40)]
    texts = [
        " ".join(template[: generator.randint(36, 40)])
        + "".join(f" slot{slot}x{generator.randrange(12)}" for slot in range(n % 5))
        for n in range(1500)
    ]
    monkeypatch.setattr(prefix_filter, "CROWDED", 0)
    index = make_index(texts)
    cosines = np.triu(cosine_similarity(index.matrix()), 1)
    expected = np.argwhere(cosines >= threshold - 1e-13) + 1
    found = sorted(sorted(map(int, pair[:2])) for pair in cosieve.pairs(index, threshold))
    assert found == expected.tolist() != []


def test_duplicates_of_many_rows(news, drawing, monkeypatch):
    certain = cosieve.duplicates(news, compare="text", certain=True)
    within = [cosieve.duplicates(news, threshold=0.9, certain=flag) for flag in (False, True)]
    assert {pair[:2] for pair in within[0]} == {pair[:2] for pair in within[1]} != set()
    monkeypatch.setattr(suggestions, "MANY", 100)
    monkeypatch.setattr(suggestions, "_FOR_MANY", suggestions.Effort(1, 0.0, 1, 1))
    starved = cosieve.duplicates(news, compare="text")
    assert [found.join for found in (certain, *within, starved)] == ["exact", "draws"] * 2
    near = {pair[:2] for pair in certain if pair.similarity > 0.95}
    assert len(near & {pair[:2] for pair in starved}) > 0.98 * len(near) > 100


def test_rows_of_a_file_that_is_too_large_to_stay_mapped(news, monkeypatch):
    expected = list(cosieve.dedupe(news, threshold=0.8, keep="longest").dropped)
    monkeypatch.setattr(counted, "_ALWAYS_MAPPED", 0)
    monkeypatch.setattr(counted, "_ENTRIES_MAPPED_TOGETHER", 30_000)
    assert list(cosieve.dedupe(news, threshold=0.8, keep="longest").dropped) == expected != []
