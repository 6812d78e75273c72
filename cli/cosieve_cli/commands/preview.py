"""`cosieve preview`"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from json import dumps
from typing import Annotated, Any

import typer

from cosieve import InputError
from cosieve_cli.flags import Json, Sources, with_flags
from cosieve_cli.screen import cut
from cosieve_cli.terminal import counted, print_json, progress_bar, show, warn
from cosieve_sources.options import ReadOptions

_LISTED = 10


@with_flags(ReadOptions)
def preview(
    sources: Sources,
    limit: Annotated[
        int, typer.Option(metavar="NUMBER", min=0, help="How many documents to show.")
    ] = 3,
    json: Json = False,
    **options: Any,
) -> None:
    """Show how sources would be read, without building an index."""
    from cosieve_indexer import previewing

    chosen = ReadOptions.of(options)
    with progress_bar() as progress:
        found = previewing.preview(sources, chosen, limit, progress)
    if json:
        print_json(asdict(found))
    else:
        for line in _lines(found, chosen.skip_bad):
            show(line)
        for warning in found.summary.warnings:
            warn(warning)
    if not found.summary.documents:
        reason = next(iter([*found.summary.bad, *found.summary.skipped]), "they are empty")
        raise InputError(f"the sources hold no documents: {reason}")


def _lines(found: Any, skips_bad: bool) -> Iterator[str]:
    summary = found.summary
    yield f"{counted(summary.documents, 'document')} in {counted(summary.files, 'file')}"
    kinds = [", ".join(filter(None, (file["format"], file["encoding"]))) for file in found.files]
    if len(kinds) <= _LISTED:
        yield from (
            f"  {file['name']}: {kind}" for file, kind in zip(found.files, kinds, strict=True)
        )
    else:
        yield from (f"  {counted(n, 'file')}: {kind}" for kind, n in Counter(kinds).most_common())
    yield from (f"  columns: {columns}" for columns in summary.columns)
    yield from ["", "Fields"] * bool(found.fields)
    width = min(max((len(field["name"]) for field in found.fields), default=0), 40)
    for field in found.fields:
        note = f"  ({field['note']})" if field["note"] else ""
        yield f"  {field['name']:{width}}  {field['type']:6}  {cut(field['example'], 50)}{note}"
    for number, document in enumerate(found.first, 1):
        yield from ["", f"Document {number}"]
        for name, value in document.items():
            shown = value if isinstance(value, str) else dumps(value, ensure_ascii=False)
            yield f"  {name}: {cut(shown, 300)}"
    yield from ["", "Left out" if summary.skipped else "Nothing is left out."]
    yield from (f"  {count:,}: {reason}" for reason, count in summary.skipped.items())
    yield from (f"    {problem}" for problem in summary.bad[: 10 * _LISTED])
    if summary.bad and not skips_bad:
        yield "A build stops at the first of these problems, unless it has --skip-bad."
    if found.without_text:
        yield f"No search will find the {counted(found.without_text, 'document')} without a text."
