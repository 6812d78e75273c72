"""A description of an index, for people and for monitoring."""

from dataclasses import dataclass

from cosieve_engine.storage.catalog import FieldInfo
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_engine.tables import Tabular


@dataclass(slots=True)
class IndexInfo(Tabular):
    """`entries` counts the stored weights. `bytes` has each part's size on disk.

    Both include removed and replaced documents until the next merge.
    """

    documents: int
    terms: int
    entries: int
    shards: int
    generation: int
    format_version: int
    weighting: str
    language: str
    stop_words: int
    min_df: int | float
    max_df: int | float
    bytes: dict[str, int]
    fields: list[FieldInfo]
    preset: str
    model: str | None
    signals: list[str]
    """The signals that the second stage blends."""
    tuned: bool
    waiting_changes: int
    """Quick writes that have not been merged. The counts and sizes include them."""
    passage_size: int | None = None
    """If documents are cut into passages. `documents` then counts those."""


def describe(snapshot: Snapshot) -> IndexInfo:
    manifest, settings = snapshot.manifest, snapshot.manifest.settings
    sizes = dict.fromkeys(("vocabulary", "columns", "rows", "documents", "text"), 0)
    for file in manifest.files():
        kind = file.name.partition("-")[0]
        sizes[kind] = sizes.get(kind, 0) + file.size
    if manifest.changes:
        sizes["changes"] = snapshot.backlog.bytes
    blend = settings.blend
    with snapshot:
        fields = snapshot.catalog.described
    return IndexInfo(
        documents=snapshot.size,
        terms=snapshot.vocabulary.size,
        entries=sum(len(shard.columns.entries) for shard in snapshot.shards),
        shards=len(snapshot.stored_shards),
        generation=manifest.generation,
        format_version=manifest.version,
        weighting=settings.weighting,
        language=settings.analysis.language,
        stop_words=len(settings.analysis.stop_words),
        min_df=settings.min_df,
        max_df=settings.max_df,
        bytes=sizes | {"total": sum(sizes.values())},
        fields=fields,
        preset=settings.preset,
        model=settings.model.name if settings.model else None,
        signals=[*blend.weights, *(signal.name for signal in blend.fields)] if blend else [],
        tuned=bool(blend and blend.is_tuned),
        waiting_changes=snapshot.backlog.changes,
        passage_size=settings.passage_size,
    )
