"""Plain searches of one shard, with next to no Python.

A search leaves the interpreter's code and data out of the processor's caches, so that each step in
Python costs several times what it does in a tight loop. On Wikipedia the general way spends a third
of its time there. So the usual requests are packed into bytes, and one kernel takes them from start
to end, by the same steps and with the same results. Whatever is unusual, or is an error or needs a
warning, is declined and takes the general way.
"""

import struct
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np

from cosieve_engine.compiled.jit import F64, direct
from cosieve_engine.compiled.lookup import ABSENT
from cosieve_engine.search.kernels import express
from cosieve_engine.search.kernels.buffers import make_spending
from cosieve_engine.search.kernels.express import (
    ANSWER_HEAD,
    K_AT,
    REQUEST_HEAD,
    THIRD_SIZE_AT,
    Ranking,
    Shard,
    Work,
)
from cosieve_engine.search.kernels.requests import HAS_UNKNOWN, LIKE, TERMS, TEXT, Names, Room
from cosieve_engine.search.kernels.signals import SIGNALS
from cosieve_engine.search.merging import named
from cosieve_engine.search.methods.sieve import with_risk
from cosieve_engine.search.options import DEFAULT_RECALL
from cosieve_engine.search.query import SHORT_QUERY
from cosieve_engine.search.results import Hit, SearchResult
from cosieve_engine.search.shards import ShardHits, ShardSearcher
from cosieve_engine.search.word_terms import WordTerms
from cosieve_engine.search.workspace import Workspace
from cosieve_engine.storage.manifest import Blend, Budgets
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_engine.weighting import TITLED

PLAIN_OPTIONS = frozenset(("query", "title", "like", "terms", "k", "method", "recall"))
MOST_TOGETHER = 64
_MOST_HITS = 100
_LONGEST_REQUEST = 1 << 18
_TOKEN_BYTES = 21  # A character takes up to four bytes, and its tokens five times as many.
_ANSWER_BYTES = 1 << 20  # Half holds the heads and numbers of MOST_TOGETHER answers, with ease.
_pack_head, _unpack_head = struct.Struct("<6q").pack, struct.Struct("<4q").unpack_from
_answer_all, _answer_all_reranked = direct(express.answer_all), direct(express.answer_all_reranked)


Memory = tuple[Work, Ranking | None, memoryview]


class Express:
    """Safe to share between threads."""

    def __init__(
        self,
        snapshot: Snapshot,
        searchers: list[ShardSearcher],
        words: WordTerms,
        blend: Blend | None,
        idle: list[Memory],
    ) -> None:
        self._snapshot, self._words, self._blend, self._idle = snapshot, words, blend, idle
        self._recent = searchers[1] if snapshot.recent else None
        searcher, vocabulary = searchers[0], snapshot.vocabulary
        budgets, shard, has_tokenizer = (
            searcher.budgets,
            searcher.shard,
            snapshot.analyzer.has_tokenizer,
        )
        self._shard = Shard(
            searcher.matrix,
            Names(
                shard.ids, vocabulary.lookup, vocabulary.known, has_tokenizer, vocabulary.factors
            ),
            shard.titles,
            searcher.unfiltered.slots,
            np.array(budgets.query_lengths, np.int64),
            np.array(budgets.ks, np.int64),
            _plans(budgets),
        )
        self._recalls, self._usual_recall = (
            budgets.recalls,
            bisect_left(budgets.recalls, DEFAULT_RECALL),
        )
        self._analyzer = None if snapshot.analyzer.takes_text_as_it_is else snapshot.analyzer

    @staticmethod
    def suits(snapshot: Snapshot, first: ShardSearcher, blend: Blend | None) -> bool:
        """A shard without plans is so small that compiling this way would not pay."""
        return (
            not (blend and (blend.fields or "embedding" in blend.weights or snapshot.recent))
            and len(snapshot.stored_shards) == 1
            and bool(first.budgets.plans)
            and first.unfiltered.kept_fraction == 1
            and not first.matrix.has_negative_weights
        )

    def search(self, values: Mapping[str, Any]) -> SearchResult | None:
        """`values` have not been validated. None if the search is declined."""
        request = self._packed(values)
        return self._answers([request])[0] if request else None

    def search_all(self, searches: Sequence[Mapping[str, Any]]) -> list[SearchResult | None]:
        """Run up to MOST_TOGETHER searches in one call of the kernel."""
        if self._recent:
            return list(map(self.search, searches))
        requests = list(map(self._packed, searches))
        answers = iter(self._answers([request for request in requests if request]))
        return [next(answers) if request else None for request in requests]

    def _packed(self, values: Mapping[str, Any]) -> bytes | None:
        if not PLAIN_OPTIONS.issuperset(values):
            return None
        get, first, third = values.get, b"", b""
        query, like, terms, title, k = (
            get("query"),
            get("like"),
            get("terms"),
            get("title"),
            get("k", 10),
        )
        method, recall = get("method"), get("recall")
        if type(k) is not int or not 0 < k <= _MOST_HITS:
            return None
        if recall is None and method in (None, "auto", "exact"):
            place = len(self._recalls) if method == "exact" else self._usual_recall
        elif type(recall) is float and 0 < recall <= 1 and method in (None, "auto"):
            place = bisect_left(self._recalls, recall)
        else:
            return None
        try:
            if type(query) is str and like is terms is None:
                kind, (first, second) = TEXT, self._texts(title, query)
            elif type(like) is str and query is terms is title is None and self._is_live(like):
                kind, second = LIKE, like.encode()
            elif type(terms) is dict and query is like is title is None and not self._blend:
                kind, second = TERMS, ("\0".join(terms) + "\0").encode()
                third = struct.pack(f"<{len(terms)}d", *terms.values())
            else:
                return None
        except (TypeError, ValueError, struct.error):
            return None
        if len(first) + len(second) + len(third) > _LONGEST_REQUEST:
            return None
        head = _pack_head(
            kind, k, place, len(first), len(second), -1 if kind == TEXT else len(third)
        )
        return b"".join((head, first, second, third))

    def _is_live(self, id: str) -> bool:
        shard = self._snapshot.shards[0]
        return shard.is_live is None or shard.number_of(id) != ABSENT

    def _texts(self, title: str | None, text: str) -> Sequence[bytes]:
        if title is not None and type(title) is not str:
            raise TypeError
        if title and self._snapshot.scheme != TITLED:
            title, text = None, f"{title}\n{text}"
        if self._analyzer is None:
            return b"", text.encode()
        return self._analyzer.prepared([title or "", text])

    def _answers(self, requests: list[bytes]) -> list[SearchResult | None]:
        try:
            work, ranking, memory = buffers = self._idle.pop()
        except IndexError:
            work, ranking, memory = buffers = self._new_work()
        message = np.frombuffer(b"".join(requests), np.uint8)
        if ranking:
            _answer_all_reranked(self._shard, work, ranking, message)
        else:
            terms = _answer_all(self._shard, work, message)
        results: list[SearchResult | None] = []
        again, position = {}, 0
        for request in requests:
            size, read, total, length = _unpack_head(memory, position)
            start, result = position + ANSWER_HEAD, None
            if size > 0:
                floats = size if ranking is None else 2 * size
                numbers, start = struct.unpack_from(f"{floats}d", memory, start), start + 8 * floats
                names = str(memory[start : start + length - 1], "utf-8", "replace").split("\0")
                hits = list(map(Hit, names[::2], numbers, names[1::2], count(1)))
                if ranking:
                    for hit, similarity in zip(hits, numbers[size:], strict=True):
                        hit.similarity = similarity
                result = SearchResult(
                    hits, "exact" if read == total else "sieve", read == total, read, total, 0.0, []
                )
                if self._recent:
                    self._add_recent(self._recent, work, terms, request[K_AT], result)
            elif size == HAS_UNKNOWN and (
                whole := self._completed(request, memory[start : start + length - 1])
            ):
                again[len(results)] = whole
            results.append(result)
            position = start + (length + 7 & ~7)
        # Not after an error: memory that was interrupted may not be clean.
        self._idle.append(buffers)
        if again:
            for place, result in zip(again, self._answers(list(again.values())), strict=True):
                results[place] = result
        return results

    def _add_recent(
        self, recent: ShardSearcher, work: Work, terms: int, k: int, result: SearchResult
    ) -> None:
        """With the vector that the kernel has left in `work`."""
        room, best, hits = work.room, work.buffers.best, result.hits
        size, read = recent.read_all(
            room.terms[:terms], room.weights[:terms], k, work.spending, work.buffers
        )
        result.entries_read += read
        result.entries_total += read
        if size and (len(hits) < k or best.scores[0] >= hits[-1].score):
            hits += named(recent.shard, ShardHits(best.documents[:size], best.scores[:size], 0, 0))
            hits.sort(key=lambda hit: (-hit.score, hit.id))
            del hits[k:]
            for rank, hit in enumerate(hits, 1):
                hit.rank = rank

    def _completed(self, request: bytes, unknown: memoryview) -> bytes | None:
        """The request with the terms of its unknown chunks."""
        found = self._words.of_chunks(unknown.tobytes().split(b" "))
        is_short = len(request) < _TOKEN_BYTES * SHORT_QUERY
        if is_short and not all(found) and self._snapshot.manifest.settings.corrects_spelling:
            return None
        terms = [term for some in found for term in some]
        extra = struct.pack(f"<{len(terms)}q", *terms)
        if len(request) + len(extra) > _LONGEST_REQUEST:
            return None
        head = request[:THIRD_SIZE_AT] + struct.pack("<q", len(extra))
        return b"".join((head, request[REQUEST_HEAD:], extra))

    def _new_work(self) -> Memory:
        """Memory that is never touched costs nothing."""
        snapshot, places = self._snapshot, _LONGEST_REQUEST + 256
        room = Room(
            np.empty(places, np.uint8),
            np.empty(3 * places, np.int64),
            np.empty(places, np.int64),
            np.empty(places, np.uint32),
            np.empty(places, np.uint32),
            np.empty(places),
            np.empty(1, np.uint32),
            np.empty(1, np.int64),
        )
        numbers, ranking = np.empty(_ANSWER_BYTES // 8, np.int64), None
        answers, buffers = numbers.view(np.uint8), Workspace(snapshot).buffers
        if self._blend and snapshot.signals:
            rows = max(self._blend.depth, _MOST_HITS)
            ranking = Ranking(
                snapshot.signals,
                snapshot.shard_signals[0],
                np.array([self._blend.weights.get(name, (0.0, 0.0)) for name in SIGNALS]),
                self._blend.depth,
                np.empty(len(SIGNALS)),
                np.empty(places),
                np.empty(snapshot.signals.term_topics.shape[1], np.float32),
                np.empty((rows, len(SIGNALS))),
                np.empty(rows, np.int64),
            )
        work = Work(
            room, make_spending(places), buffers, answers, numbers, numbers.view(np.float64)
        )
        return work, ranking, answers.data


def _plans(budgets: Budgets) -> F64:
    plans = [
        [list(map(with_risk, some, budgets.recalls)) for some in of_k] for of_k in budgets.plans
    ]
    return np.array(
        [value for of_k in plans for some in of_k for plan in some for value in plan]
    ).reshape(len(plans), len(budgets.ks), len(budgets.recalls), -1)
