"""What a write tells its caller at the end."""

from dataclasses import dataclass, field

from cosieve_engine.tables import Tabular


@dataclass
class Summary(Tabular):
    """`documents`, `terms`, `entries` and `bytes` describe the whole index after the write."""

    documents: int = 0
    terms: int = 0
    entries: int = 0
    bytes: int = 0
    generation: int = 0
    seconds: float = 0.0
    added: int = 0
    """The documents that this write brought, replacements included."""
    removed: int = 0
    replaced: list[str] = field(default_factory=list)
    """The ids that `add` found in the index already."""
    sources: int = 0
    """The files, folders and patterns that were given."""
    files: int = 0
    skipped: dict[str, int] = field(default_factory=dict)
    """How many files or records were left out, by reason."""
    bad: list[str] = field(default_factory=list)
    """With `skip_bad`: each broken record's place, and what is wrong with it."""
    columns: list[str] = field(default_factory=list)
    """Which columns were taken for the id, the title and the text."""
    warnings: list[str] = field(default_factory=list)
    merged: int = 0
    """The waiting changes that this write folded in."""
    waiting_changes: int = 0
    """Those that wait after it. `terms` and `entries` do not count them."""
    passage_size: int | None = None
    """If the index holds passages. `documents` then counts those, but `added` their parents."""


@dataclass
class SyncSummary(Summary):
    """`new`, `replaced` and `gone` have the ids to which each happened, or would in a dry run."""

    new: list[str] = field(default_factory=list)
    gone: list[str] = field(default_factory=list)
    unchanged_files: int = 0
    """The files that were not read. `files` counts the others."""
