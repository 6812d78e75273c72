"""From raw data to its duplicates or matches. docs/duplicates.md describes each function.

A source is a path, a list of texts or dicts, a Series, a table or an `Index`.
"""

import os
from pathlib import Path
from typing import Any, Unpack, cast

from cosieve.index import handed_down
from cosieve_engine.errors import InvalidRequest
from cosieve_engine.options import validated
from cosieve_engine.progress import Progress, no_progress
from cosieve_indexer.keywords import DedupeKeywords, DuplicatesKeywords, MatchKeywords
from cosieve_indexer.signatures import with_keywords
from cosieve_linking.jobs.dedupe import deduplicate
from cosieve_linking.jobs.dedupe.result import Deduplicated
from cosieve_linking.jobs.duplicates import find_duplicates
from cosieve_linking.jobs.duplicates.result import Duplicates
from cosieve_linking.jobs.match import find_matches
from cosieve_linking.jobs.match.result import Matches
from cosieve_linking.options import DedupeOptions, DuplicatesOptions, MatchOptions


@with_keywords(DuplicatesOptions)
def duplicates(
    source: Any,
    *,
    known: Any = None,
    progress: Progress = no_progress,
    **options: Unpack[DuplicatesKeywords],
) -> Duplicates:
    """The likeliest duplicates, best first. `known` has pairs that are settled already.

    With `all_rows`, the items are rows with an `id`, a `group`, a `representative` and `fields`.
    """
    if "groups" in options:
        raise InvalidRequest("groups", "is a method of the result: duplicates(...).groups()")
    chosen = validated(DuplicatesOptions, options)
    # The annotation is for the usual result, so that typed programs need no cast.
    return cast(Duplicates, find_duplicates(handed_down(source), chosen, known, progress))


@with_keywords(DedupeOptions)
def dedupe(
    source: Any,
    output: str | os.PathLike[str] | None = None,
    *,
    against: Any = None,
    dropped: str | os.PathLike[str] | None = None,
    known: Any = None,
    progress: Progress = no_progress,
    **options: Unpack[DedupeKeywords],
) -> Deduplicated:
    """The source without its near-copies, or without those of the rows of `against`.

    With `output`, it is also written there, and the list of what was dropped beside it.
    """
    output, dropped = (None if path is None else Path(path) for path in (output, dropped))
    chosen = validated(DedupeOptions, options)
    return deduplicate(
        handed_down(source), handed_down(against), output, dropped, chosen, known, progress
    )


@with_keywords(MatchOptions)
def match(
    left: Any,
    right: Any,
    *,
    known: Any = None,
    progress: Progress = no_progress,
    **options: Unpack[MatchKeywords],
) -> Matches:
    """For each row of `left`, the best `k` rows of `right`. `known` has verdicts on pairs."""
    chosen = validated(MatchOptions, options)
    return find_matches(handed_down(left), handed_down(right), chosen, known, progress)
