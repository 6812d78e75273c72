"""`cosieve topics`"""

from dataclasses import asdict
from typing import Annotated, Any

import typer

import cosieve
from cosieve_cli.flags import IndexFolder, Json, with_flags
from cosieve_cli.terminal import print_json, progress_bar, show, warn
from cosieve_engine.measuring.options import TopicsOptions
from cosieve_engine.search.options import SAMPLES_HELP


@with_flags(TopicsOptions)
def topics(
    index: IndexFolder,
    text: Annotated[
        str | None, typer.Argument(metavar="TEXT", help="Rank the topics for it.")
    ] = None,
    samples: Annotated[
        int | None,
        typer.Option(metavar="NUMBER", min=1, help=f"For the ranking. {SAMPLES_HELP}"),
    ] = None,
    json: Json = False,
    **options: Any,
) -> None:
    """Find a corpus's topics, and rank them for a text by a sampled product."""
    with progress_bar() as progress:
        found = cosieve.topics(cosieve.Index.open(index), progress=progress, **options)
    listed = found.topics if text is None else found.rank(text, samples)
    if not listed:
        warn("the text has none of the topics' terms")
    if json:
        print_json(
            {"topics": [{k: v for k, v in asdict(t).items() if v is not None} for t in listed]}
        )
        return
    for topic in listed:
        scores = "" if text is None else f"{topic.score:7.4f} (exact {topic.exact_score:7.4f})  "
        terms = " ".join(f"-{term}" if weight < 0 else term for term, weight in topic.terms.items())
        show(f"{topic.number:3}  {scores}{terms}", 5)
