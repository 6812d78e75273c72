"""How `--help` is laid out: the commands in groups, and each one's main flags before the others."""

from typing import Any, NamedTuple

from typer.core import TyperCommand, TyperGroup


class Page(NamedTuple):
    example: str
    """The arguments. The tests run each example on the samples."""
    main_flags: str = ""
    """Without any, the command has so few that they stay in one list."""


PAGES = {
    "Search": {
        "demo": Page("--no-serve -o demo.index"),
        "preview": Page("tickets.csv --limit 1", "limit"),
        "index": Page(
            "tickets.csv -o tickets.index --preset text",
            "output preset language passages embeddings",
        ),
        "search": Page(
            'tickets.index "charged twice" -k 3 --snippets',
            "k like file document filter fields snippets queries",
        ),
        "serve": Page("tickets.index --writable", "host port workers writable"),
    },
    "Find duplicates and matches": {
        "duplicates": Page(
            "tickets.csv -o review.xlsx", "output limit compare fields known groups all_rows"
        ),
        "dedupe": Page(
            "tickets.csv -o clean.csv", "output compare exact threshold against keep known"
        ),
        "match": Page(
            "our-products.csv supplier.csv -o matches.csv",
            "output compare k one_to_one fields known",
        ),
        "review": Page("tickets.csv", "verdicts port compare"),
    },
    "Keep an index": {
        "add": Page("tickets.index tickets.csv --quick", "quick update"),
        "remove": Page("tickets.index T-101", "quick"),
        "sync": Page("tickets.index --dry-run", "dry_run allow_missing"),
        "merge": Page("tickets.index", "erase"),
        "info": Page("tickets.index"),
        "verify": Page("tickets.index"),
        "backup": Page("tickets.index -o backup.index"),
        "export": Page("tickets.index -o tickets.jsonl"),
    },
    "Study a corpus": {
        "pairs": Page("tickets.index --threshold 0.5", "threshold output groups"),
        "related": Page("tickets.index -k 3 -o related.csv", "k output fields filter"),
        "topics": Page("tickets.index --count 4"),
        "accuracy": Page("tickets.index -k 3 -l 6 --samples 20", "k l samples runs plot"),
        "evaluate": Page(
            "tickets.index --queries queries.tsv --qrels qrels.txt", "queries qrels k"
        ),
        "tune": Page("tickets.index --qrels duplicates.csv"),
    },
}
PAGE_OF = {name: page for pages in PAGES.values() for name, page in pages.items()}

_MAIN, _MORE = "Main options", "More options"
_SHARED = {
    "Method": "method recall ranking l samples probabilities draws rescore seed",
    "Access": "api_key api_key_file write_key write_key_file allowed_host trusted_proxy "
    "cors_origins root_path",
    "Reading the sources": "format encoding id_field title_field text_field header exclude table "
    "query skip_bad left_id_field left_title_field left_text_field right_id_field "
    "right_title_field right_text_field",
    "Resources": "memory threads cluster grace",
}


class Commands(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for title, pages in PAGES.items():
            rows = [
                (f"{name:10}", self.commands[name].help) for name in pages if name in self.commands
            ]
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)
        formatter.write_paragraph()
        formatter.write_text("Start with `cosieve demo`. Each command has its own --help.")


class Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [*map(_usage, self._of_kind(ctx, "argument")), "[OPTIONS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        example, main_flags = PAGE_OF[str(self.name)]
        with formatter.section("Example"):
            formatter.write(f"  cosieve {self.name} {example}\n")
        options = {option.name: option for option in self._of_kind(ctx, "option")}
        groups = {_MAIN: main_flags.split(), _MORE if main_flags else "Options": []}
        for name in [name for name in options if name not in groups[_MAIN]]:
            title = _group_of(name, options) if main_flags else "Options"
            groups.setdefault(title, []).append(name)
        sections = {"Arguments": [(_usage(a), a.help) for a in self._of_kind(ctx, "argument")]}
        for title in (_MAIN, _MORE, "Options", *_SHARED):
            sections[title] = [options[name].get_help_record(ctx) for name in groups.get(title, ())]
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows, col_max=24)

    def _of_kind(self, ctx: Any, kind: str) -> list[Any]:
        return [one for one in self.get_params(ctx) if one.param_type_name == kind]


def _group_of(name: str, options: dict[str, Any]) -> str:
    """A name such as `format` means something else in a command that reads no sources."""
    for title, listed in _SHARED.items():
        names = listed.split()
        if name in names and len(options.keys() & names) > 2:
            return title
    return _MORE


def _usage(argument: Any) -> str:
    name = argument.metavar + "..." * (argument.nargs < 0 and "..." not in argument.metavar)
    return str(name if argument.required else f"[{name}]")
