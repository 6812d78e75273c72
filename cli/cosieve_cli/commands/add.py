"""`cosieve add`"""

from typing import Any

import cosieve
from cosieve_cli.flags import IndexFolder, Json, Sources, with_flags
from cosieve_cli.terminal import progress_bar
from cosieve_cli.views import changed, show_summary
from cosieve_indexer.options import AddOptions


@with_flags(AddOptions)
def add(index: IndexFolder, sources: Sources, json: Json = False, **options: Any) -> None:
    """Add documents to an index. One whose id exists replaces that document."""
    with progress_bar() as progress:
        summary = cosieve.add(index, sources, progress=progress, **options)
    show_summary(summary, index, json, f"Added {changed(summary)}")
