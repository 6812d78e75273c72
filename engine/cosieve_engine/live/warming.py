"""Load or compile the kernels that waiting changes need, before the first real one."""

import json

from cosieve_engine.live.overlay import extended
from cosieve_engine.search.engine import Engine
from cosieve_engine.search.warming import warm
from cosieve_engine.storage.changes import Change
from cosieve_engine.storage.generation import Generation
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_engine.weighting import GIVEN


def warm_for_changes(generation: Generation) -> None:
    """The trial changes are in memory only, and nobody else sees them."""
    snapshot, model = Snapshot(generation), generation.manifest.settings.model
    if snapshot.scheme == GIVEN:
        return
    line = json.dumps(
        {"id": "trial", "title": "Trial", "text": "a wörd: 0é0é0", "field": 1},
        separators=(",", ":"),
    )
    change = Change(
        "trial", f"{line}\n".encode(), embedding=bytes(model.dimensions if model else 0)
    )
    warm(Engine(extended(extended(snapshot, [change]), [change])))
