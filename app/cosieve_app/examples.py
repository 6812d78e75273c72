"""Documents for the empty page to offer."""

import textwrap

import numpy as np
from pydantic import BaseModel, Field

from cosieve_engine.storage.snapshot import Snapshot

_EXAMPLES = 6


class Example(BaseModel):
    id: str
    text: str = Field(description="Its title, or else its first words.")


def examples(snapshot: Snapshot) -> list[Example]:
    """Drawn from the longer half of the documents, and the same for one generation."""
    generator, found = np.random.default_rng(snapshot.manifest.generation), {}
    with snapshot:
        for _ in range(8 * _EXAMPLES if snapshot.size else 0):
            shard = snapshot.shards[generator.integers(len(snapshot.shards))]
            longer = max(shard.size // 2, min(shard.size, _EXAMPLES))
            if not shard.size:
                continue
            document = int(shard.columns.document_of_slot[generator.integers(longer)])
            if shard.is_live is not None and not shard.is_live[document]:
                continue
            id = shard.ids.strings.text(document)
            text = shard.titles.text(document) or snapshot.document(id)["text"][:500]
            found[id] = Example(id=id, text=textwrap.shorten(text, 70, placeholder="") or text[:30])
            if len(found) == _EXAMPLES:
                break
    return list(found.values())
