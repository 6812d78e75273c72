"""Documents for the empty page to offer."""

import textwrap

import numpy as np
from pydantic import BaseModel, Field

from cosieve.index import Index, engine_of

_EXAMPLES = 6


class Example(BaseModel):
    id: str
    text: str = Field(description="Its title, or else its first words.")


def examples(index: Index) -> list[Example]:
    """They are drawn from the longer half of the documents, and stay the same for a generation."""
    snapshot = engine_of(index).snapshot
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
            text = shard.titles.text(document) or index.document(id)["text"][:500]
            found[id] = Example(id=id, text=textwrap.shorten(text, 70, placeholder="") or text[:30])
            if len(found) == _EXAMPLES:
                break
    return list(found.values())
