"""Open an index for searching, here or on a cluster."""

from functools import partial
from pathlib import Path

from cosieve_engine.live.following import Follower
from cosieve_engine.search.engine import Engine


def follow(folder: Path, cluster: str | None = None) -> Follower:
    if cluster is None:
        return Follower(folder)
    from cosieve_engine.cluster.engine import ClusterEngine

    return Follower(folder, partial(ClusterEngine, address=cluster))


def open_engine(folder: Path, cluster: str | None = None) -> Engine:
    return follow(folder, cluster).current.engine
