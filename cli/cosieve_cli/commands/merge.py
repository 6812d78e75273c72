"""`cosieve merge`"""

from typing import Any

import cosieve
from cosieve_cli.flags import IndexFolder, Json, with_flags
from cosieve_cli.terminal import counted, progress_bar
from cosieve_cli.views import show_summary
from cosieve_indexer.options import MergeOptions


@with_flags(MergeOptions)
def merge(index: IndexFolder, json: Json = False, **options: Any) -> None:
    """Fold the changes that quick writes have left waiting into the index."""
    with progress_bar() as progress:
        summary = cosieve.merge(index, progress=progress, **options)
    erased = " and erased all removed documents" if options.get("erase") else ""
    show_summary(summary, index, json, f"Merged {counted(summary.merged, 'change')}{erased}")
