"""`cosieve sync`"""

from typing import Any

import cosieve
from cosieve_cli.flags import IndexFolder, Json, with_flags
from cosieve_cli.terminal import counted, progress_bar, show
from cosieve_cli.views import show_summary
from cosieve_indexer.options import SyncOptions


@with_flags(SyncOptions)
def sync(index: IndexFolder, json: Json = False, **options: Any) -> None:
    """Read again what has changed in the sources that an index was built from."""
    with progress_bar() as progress:
        summary = cosieve.sync(index, progress=progress, **options)
    new, replaced, gone = len(summary.new), len(summary.replaced), len(summary.gone)
    done = f"Added {new:,}, replaced {replaced:,} and removed {gone:,}"
    if options.get("dry_run") and not json:
        for verb, ids in (
            ("add", summary.new),
            ("replace", summary.replaced),
            ("remove", summary.gone),
        ):
            for id in ids:
                show(f"{verb:8}{id}")
        done = f"Would add {new:,}, replace {replaced:,} and remove {gone:,}"
        summary.replaced = []
    unread = counted(summary.unchanged_files, "unchanged file")
    show_summary(
        summary, index, json, done, f"{unread} not read" if summary.unchanged_files else ""
    )
