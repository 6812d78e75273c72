"""Run a share of the approximate answers again exactly, to learn the recall of live traffic."""

import logging
import queue
import random
import threading
import time
from collections import defaultdict, deque

from cosieve import SearchResult
from cosieve_app.metrics import Metrics
from cosieve_app.recall import Recall, Sums
from cosieve_app.settings import Settings
from cosieve_engine.search.engine import Engine
from cosieve_engine.search.options import SearchOptions
from cosieve_engine.search.truth import exact_answer, recall_of

_log = logging.getLogger("cosieve")

_SHARE_OF_A_CORE = 0.05  # For all workers together.
_MOST_WAITING = 64
_RECENT = 2000
_SECONDS_BETWEEN_WARNINGS = 60


class Audit:
    def __init__(self, settings: Settings, metrics: Metrics) -> None:
        self._settings, self._metrics = settings, metrics
        self._waiting = queue.Queue[tuple[Engine, SearchOptions, SearchResult]](_MOST_WAITING)
        self._waiting_state = 0  # The `id` of the engine that all waiting answers came from.
        self._recent: dict[str, deque[tuple[float, float]]] = defaultdict(
            lambda: deque(maxlen=_RECENT)
        )
        self._next_warning: dict[str, float] = {}
        threading.Thread(target=self._run, name="cosieve-audit", daemon=True).start()

    def consider(self, engine: Engine, options: SearchOptions, result: SearchResult) -> None:
        """On the event loop. When the audit is behind, the answer goes unchecked."""
        if random.random() >= self._settings.audit_share or result.exact or options.offset:
            return
        # Each write makes a new engine of some megabytes, which a waiting answer would keep alive.
        may_join = id(engine) == self._waiting_state and not self._waiting.full()
        if may_join or self._waiting.empty():
            self._waiting_state = id(engine)
            self._waiting.put_nowait((engine, options, result))

    def _run(self) -> None:
        share = _SHARE_OF_A_CORE / self._settings.workers
        while True:
            time.sleep(self._check(*self._waiting.get()) * (1 / share - 1))

    def _check(self, engine: Engine, options: SearchOptions, result: SearchResult) -> float:
        """Returns the seconds that it took."""
        clock = time.thread_time if engine.is_local else time.perf_counter
        started = clock()
        try:
            recall = recall_of(result, exact_answer(engine, options), options.k)
        except Exception as error:  # The audit must outlive whatever a search can suffer.
            _log.error("an audit failed: %s", error)
        else:
            target = options.recall or self._settings.recall
            self._metrics.count_audit(result.method, recall, target)
            self._recent[result.method].append((recall, target))
            self._warn_if_short(result.method)
        return clock() - started

    def _warn_if_short(self, method: str) -> None:
        recent = self._recent[method]
        found = Recall.of(Sums(len(recent), *map(sum, zip(*recent, strict=True))))
        is_due = time.monotonic() >= self._next_warning.get(method, 0)
        if is_due and found.count >= 5 and (found.recall_high or 0) < (found.target or 0):
            self._next_warning[method] = time.monotonic() + _SECONDS_BETWEEN_WARNINGS
            _log.warning(
                "the recall of %s is %.3f over the last %d audited answers, below the target of %g",
                method,
                found.recall,
                found.count,
                found.target,
            )
