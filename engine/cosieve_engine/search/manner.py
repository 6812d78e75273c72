"""How to search: all the options of a request but its query.

An application asks in a few ways, again and again. So each way is validated once, and kept with
its filter's masks and in the form that the kernels take.
"""

import math
import pickle
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from cosieve_engine.compiled.jit import F64
from cosieve_engine.compiled.pinned import Pinned
from cosieve_engine.compiled.strings import starts_of
from cosieve_engine.errors import InvalidRequest
from cosieve_engine.options import validated
from cosieve_engine.search.filters import Filters, check_fields
from cosieve_engine.search.groups import groups_by
from cosieve_engine.search.kernels.arguments import (
    AUTO,
    DOCUMENT,
    EXACT,
    LIKE,
    NEAREST,
    SIEVE,
    TERMS,
    TEXT,
    Allowed,
    Ask,
)
from cosieve_engine.search.kernels.standing import RIVALS
from cosieve_engine.search.options import DEFAULT_RECALL, SearchOptions
from cosieve_engine.search.query import Query, taken_from
from cosieve_engine.signals import EMBEDDING, SIGNALS, check_known
from cosieve_engine.storage.manifest import Blend
from cosieve_engine.storage.passages import PASSAGE_FIELDS
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_engine.weighting import BM25, GIVEN

Request = SearchOptions | dict[str, Any]
"""A dict has not been validated yet."""

MOST_TOGETHER = 64
_ROWS_TOGETHER = 1 << 16
_CANDIDATES_OF_A_GROUP = 3  # A first guess. The search goes deeper if they hold too few groups.
_CACHED_BYTES = 64 << 20
_BYTES_OF_A_MANNER = 1 << 16
_STAND_INS: dict[int, dict[str, Any]] = {
    TEXT: {"query": ""},
    DOCUMENT: {"document": {"text": ""}},
    LIKE: {"like": ""},
    TERMS: {"terms": {}},
}
WHOLE_DOCUMENT = frozenset(("*", "id", "title", "text"))


@dataclass(slots=True, eq=False)
class Manner:
    values: dict[str, Any]
    options: SearchOptions
    """Its query is only a stand-in."""
    ask: Ask
    pinned: Pinned[Ask]
    masks: Pinned[Allowed]
    warnings: list[str]
    rows: int
    """The rows of `Found` that one query takes."""
    signals: list[str]
    """The names of the second stage's, if it runs."""
    embeds: bool
    weighs_fields: bool
    judges: bool
    """Whether its hits get a confidence."""
    counts: bool
    has_details: bool

    @property
    def together(self) -> int:
        """How many queries a batch may have."""
        return min(max(_ROWS_TOGETHER // max(self.rows, 1), 1), MOST_TOGETHER)


class Manners:
    """Safe to share between threads."""

    def __init__(self, snapshot: Snapshot, blend: Blend | None, filters: Filters) -> None:
        self._snapshot, self._blend, self._filters = snapshot, blend, filters
        self._kept, self._bytes = dict[bytes, Manner](), 0
        self._groups = lru_cache(4)(partial(groups_by, snapshot))

    def read(self, request: Request) -> tuple[Manner, Query]:
        values = request.copy() if type(request) is dict else _values_of(request)
        if query := taken_from(values, self._snapshot):
            return self.of(query.form, values), query
        options = validated(
            SearchOptions, request if type(request) is dict else _values_of(request)
        )
        query = taken_from(values := _values_of(options), self._snapshot)
        assert query
        return self.of(query.form, values), query

    def of(self, form: int, values: dict[str, Any]) -> Manner:
        try:
            # Unlike a tuple of the values, a pickle tells 1 from 1.0 and from True.
            key = pickle.dumps((form, values)) if values else b"%d" % form
        except Exception:  # Such as a generator, which can be read only once.
            return self._make(form, values)
        if not (manner := self._kept.get(key)):
            manner = self._make(form, values)
            for_each = ("filter" in values) + 4 * ("group_by" in values)
            size = _BYTES_OF_A_MANNER + 10 * len(key) + self._snapshot.size * for_each
            if self._bytes + size > _CACHED_BYTES:
                self._kept, self._bytes = {}, 0
            self._kept[key], self._bytes = manner, self._bytes + size
        return manner

    def deeper(self, manner: Manner, candidates: int) -> Manner:
        """With more of each shard's best to choose from, and without what does not depend on that.

        The counts stay those of the first search, and the caller hands on its embeddings.
        """
        ask = self._with_candidates(manner.ask, candidates)
        rows = int(ask.firsts[-1])
        return replace(manner, ask=ask, pinned=Pinned(ask), rows=rows, embeds=False, counts=False)

    def _make(self, form: int, values: dict[str, Any]) -> Manner:
        options = validated(SearchOptions, values | _STAND_INS[form])
        if options.correct_spelling and not self._snapshot.manifest.settings.corrects_spelling:
            raise InvalidRequest("correct_spelling", "needs an index with the preset text")
        masks, warnings = self._filters.select(options.filter or {})
        check_fields(self._snapshot, options)
        if options.fields is None and self._snapshot.has_passages:
            options.fields = list(PASSAGE_FIELDS)
        if options.group_by is not None:
            groups = self._groups(options.group_by)
            masks = [mask._replace(groups=own) for mask, own in zip(masks, groups, strict=True)]
        if options.rerank and not self._blend:
            reason = "this index has no second stage; --preset text gives one"
            raise InvalidRequest("rerank", reason)
        blend = self._blend if options.wants_reranking else None
        wanted, ends = options.size + (options.offset or 0), self._ends(form)
        embeds = bool(blend and ends[EMBEDDING].any())
        if options.hybrid and not embeds:
            has_model = self._snapshot.manifest.settings.model
            reason = "tuning gave them no weight" if has_model else "--embeddings gives them"
            raise InvalidRequest("hybrid", f"this index does not rank by embeddings; {reason}")
        # Approximate pages would not fit together.
        is_exact = options.method == "exact" or options.offset is not None
        ask = Ask(
            form=form,
            method=EXACT if is_exact else SIEVE if options.method == "sieve" else AUTO,
            recall=float(options.recall or DEFAULT_RECALL),
            skipped=options.offset or 0,
            wanted=wanted,
            min_score=-math.inf if options.min_score is None else float(options.min_score),
            depth=blend.depth if blend else 0,
            candidates=0,
            nearest=NEAREST if options.hybrid else 0,
            firsts=np.zeros(0, np.int64),
            ends=ends,
            is_grouped=options.group_by is not None,
            gives_fields=bool(options.fields and WHOLE_DOCUMENT.isdisjoint(options.fields)),
            notes_reading=bool(options.explain),
        )
        has_cosines = self._snapshot.scheme not in (BM25, GIVEN) and not options.estimates
        judges = form == DOCUMENT and has_cosines
        enough = wanted * _CANDIDATES_OF_A_GROUP if ask.is_grouped else wanted
        ask = self._with_candidates(ask, max(enough, ask.depth, RIVALS * judges))
        return Manner(
            values={name: getattr(options, name) for name in values},
            options=options,
            ask=ask,
            pinned=Pinned(ask),
            masks=Pinned(*masks),
            warnings=warnings,
            rows=int(ask.firsts[-1]),
            signals=[*SIGNALS, *(signal.name for signal in blend.fields)] if blend else [],
            embeds=embeds,
            weighs_fields=bool(blend and blend.fields and form in (LIKE, DOCUMENT)),
            judges=judges,
            counts=options.wants_counts,
            has_details=options.wants_details or options.estimates,
        )

    def _with_candidates(self, ask: Ask, candidates: int) -> Ask:
        sizes = np.array(
            [min(shard.size, candidates + ask.nearest) for shard in self._snapshot.shards]
        )
        return ask._replace(candidates=candidates, firsts=starts_of(sizes))

    def _ends(self, form: int) -> F64:
        """A signal that a query of this form lacks gets no weight."""
        if not (blend := self._blend):
            return np.zeros((0, 2))
        check_known(blend.weights)
        of_fields = [(signal.weight * (form in (LIKE, DOCUMENT)),) * 2 for signal in blend.fields]
        ends = np.array([blend.weights.get(name, (0.0, 0.0)) for name in SIGNALS] + of_fields)
        ends[EMBEDDING] *= form != TERMS
        return ends


def _values_of(request: Any) -> dict[str, Any]:
    given = vars(request) if isinstance(request, SearchOptions) else request
    return {name: value for name, value in given.items() if value is not None}
