"""Prometheus metrics. With several workers they live in files, and any worker adds them all up."""

import os
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector

from cosieve import SearchResult
from cosieve_app.recall import Recall, Sums

_SECONDS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 2.5, 10)
_AUDIT = {
    "audits": "Approximate answers that were checked.",
    "audit_recalls": "Their recalls, added up.",
    "audit_targets": "Their targets, added up.",
}


class Served(NamedTuple):
    """The state of the index in the worker that answers."""

    generation: int
    documents: int
    waiting_changes: int


class Metrics:
    def __init__(self) -> None:
        registry = self._registry = CollectorRegistry()
        if os.environ.get("PROMETHEUS_MULTIPROC_DIR"):
            self._registry = CollectorRegistry()
            MultiProcessCollector(self._registry)  # type: ignore[no-untyped-call]

        def counter(name: str, help: str, *labels: str) -> Counter:
            return Counter(f"cosieve_{name}", help, labels, registry=registry)

        seconds = Histogram(
            "cosieve_request_seconds",
            "Time to answer.",
            ["route"],
            registry=registry,
            buckets=_SECONDS,
        )
        self._seconds = cache(seconds.labels)
        self._requests = cache(counter("requests", "Requests answered.", "route", "status").labels)
        self._searches = cache(counter("searches", "Searches, by what ran.", "method").labels)
        self._entries = counter("entries_read", "Matrix entries that searches read.")
        self._audits = [counter(name, help, "method") for name, help in _AUDIT.items()]

    def count_request(self, route: str, status: int, seconds: float) -> None:
        self._requests(route, status).inc()
        self._seconds(route).observe(seconds)

    def count_search(self, result: SearchResult) -> None:
        self._searches(result.method).inc()
        self._entries.inc(result.entries_read)

    def count_audit(self, method: str, recall: float, target: float) -> None:
        for counter, amount in zip(self._audits, (1, recall, target), strict=True):
            counter.labels(method).inc(amount)

    def audited(self) -> dict[str, Sums]:
        """The audit's sums for each method, added up over all workers."""
        positions = {f"cosieve_{name}_total": position for position, name in enumerate(_AUDIT)}
        sums: dict[str, list[float]] = defaultdict(lambda: [0.0] * len(_AUDIT))
        for sample in (sample for metric in self._registry.collect() for sample in metric.samples):
            if sample.name in positions:
                sums[sample.labels["method"]][positions[sample.name]] = sample.value
        return {method: Sums(*values) for method, values in sums.items() if values[0]}

    def exposition(self, served: Served) -> bytes:
        return generate_latest(self._registry) + generate_latest(_Gauges(served, self.audited()))


class _Gauges:
    def __init__(self, served: Served, audited: dict[str, Sums]) -> None:
        self._served, self._audited = served, audited

    def collect(self) -> Iterator[Metric]:
        generation, documents, waiting = self._served
        yield GaugeMetricFamily("cosieve_generation", "The generation being served.", generation)
        yield GaugeMetricFamily("cosieve_documents", "Its documents.", documents)
        yield GaugeMetricFamily("cosieve_waiting_changes", "Changes that await a merge.", waiting)
        for name, help in (
            ("recall", "The mean recall of the audited answers."),
            ("recall_low", "The lower end of its 95% confidence interval."),
            ("recall_high", "The upper end."),
        ):
            gauge = GaugeMetricFamily(f"cosieve_audit_{name}", help, labels=["method"])
            for method, sums in self._audited.items():
                gauge.add_metric([method], getattr(Recall.of(sums), name))
            yield gauge
