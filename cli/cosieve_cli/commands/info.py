"""`cosieve info`"""

from dataclasses import asdict

from cosieve_cli.flags import IndexFolder, Json
from cosieve_cli.terminal import megabytes, print_json, print_table


def info(index: IndexFolder, json: Json = False) -> None:
    """Show an index's counts, settings, generation and sizes."""
    from cosieve import Index

    facts = asdict(Index.open(index).info())
    if json:
        print_json(facts)
        return
    facts |= {"model": facts["model"] or "none", "signals": ", ".join(facts["signals"]) or "none"}
    if facts["passage_size"]:
        facts = {"passages": facts.pop("documents")} | facts
    else:
        del facts["passage_size"]
    facts["tuned"] = "yes" if facts["tuned"] else "no"
    facts |= {f"field: {field['name']}": field["type"] for field in facts.pop("fields")}
    facts |= {f"size: {part}": megabytes(size) for part, size in facts.pop("bytes").items()}
    print_table(
        [name, f"{value:,}" if isinstance(value, int) else str(value)]
        for name, value in facts.items()
    )
