"""Spread work over threads. The kernels release the GIL, so threads are enough."""

import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from itertools import islice
from pathlib import Path
from typing import TypeVar

from cosieve_engine.errors import InvalidRequest

Item = TypeVar("Item")
Result = TypeVar("Result")

_OLD_QUOTA = ("cpu.cfs_quota_us", "cpu.cfs_period_us")
_QUOTA_FILES = {
    "sys/fs/cgroup": ("cpu.max",),
    "sys/fs/cgroup/cpu": _OLD_QUOTA,
    "sys/fs/cgroup/cpu,cpuacct": _OLD_QUOTA,
}


def cores() -> int:
    """The cores that this process may run on, and that its container's quota pays for."""
    has_affinity = hasattr(os, "sched_getaffinity")
    present = (len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count()) or 1
    return min(present, cpu_quota() or present)


@cache
def cpu_quota(root: Path = Path("/")) -> int | None:
    """In whole cores: the lowest of this process's control group and of those above it."""
    quotas, groups = [], ["/"]
    with suppress(OSError, ValueError):
        lines = (
            line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines()
        )
        groups += [path for _, kinds, path in lines if not kinds or "cpu" in kinds.split(",")]
    for group in {folder for path in map(Path, groups) for folder in (path, *path.parents)}:
        for mount, names in _QUOTA_FILES.items():
            with suppress(OSError, ValueError, ZeroDivisionError):  # No limit is spelled "max".
                folder = root / mount / group.relative_to("/")
                time, period = (
                    int(n) for name in names for n in (folder / name).read_text().split()
                )
                quotas += [math.ceil(time / period)] if time > 0 else []
    return min(quotas, default=None)


def batched(items: Iterable[Item], size: int) -> Iterator[list[Item]]:
    remaining = iter(items)
    while chunk := list(islice(remaining, size)):
        yield chunk


def in_parallel(
    work: Callable[[Item], Result], items: Iterable[Item], threads: int | None, ahead: int = 0
) -> Iterator[Result]:
    """Like `map`, in order, and at most `ahead` items before the consumer (4 a thread)."""
    threads = threads or cores()
    if threads < 0:
        raise InvalidRequest("threads", "must be 1 or more; leave it out to use all cores")
    yield from map(work, items) if threads == 1 else on_threads(work, items, threads, ahead)


def on_threads(
    work: Callable[[Item], Result], items: Iterable[Item], threads: int, ahead: int
) -> Iterator[Result]:
    """The same, but even one thread is another than the caller's."""
    pending: deque[Future[Result]] = deque()
    pool = ThreadPoolExecutor(threads, "cosieve")
    try:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > (ahead or 4 * threads):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
