"""What a column holds, by a sample of its values."""

import re
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from cosieve_engine.storage.dates import may_be_a_date
from cosieve_linking.columns.cells import Cells
from cosieve_sources.records.guessing import is_called_id, word_count, words_in

Kind = Literal["text", "name", "code", "number", "date"]

_PROBES = 40
_WORDS_OF_A_TEXT = 5
_NUMBER = re.compile(r"[(+−-]?[^\w\s]? ?[+−-]?\d[\d.,' ]*\)?-? ?(?:[^\w\s]|[A-Z]{3})?")
_WITH_CENTS = re.compile(r"\d[.,]\d\d?(?![\d.,])|[$€£¥₹]")
_CODE = re.compile(r"(?=.*[\d@])(?:\S+ ?){1,2}|[\d\W]+|\w+://\S+")
_ROW_NUMBERS = re.compile(r"(?i)column 1|unnamed: 0|#|index|idx|row|__index_level_0__")
_AMOUNTS = re.compile("amount|price|cost|total|sum|fee|balance|debit|credit|value")
# These names only excuse a difference. A column that is not recognised keeps two rows apart.
_FILING = re.compile(
    "created|updated|modified|resolved|closed|opened|submitted|timestamp|status|resolution|"
    "priority|assignee|votes|watchers"
)
_COUNTS_OF_FILING = re.compile("comments?|replies|views|reactions")
_STATES = re.compile(
    "(?i)open|closed|pending|resolved|solved|done|offen|geschlossen|erledigt|ouvert|fermé|"
    "abierto|cerrado|aperto|chiuso"
)
_TERM = re.compile(
    "start.*|begin.*|end.*|from|to|until|due|expir.*|effective|valid.*|event|birth.*"
)
_NUMBERS_A_THING = re.compile(
    "sku|isbn|doi|ean|upc|gtin|asin|model|part|serial|transaction|txn|invoice|contract|order|"
    "payment|receipt"
)
_SECOND_ID = re.compile(
    r"(?:issue|ticket|message|node|sys|old|legacy)?(?:id|key|uuid|guid|number)|\w*url|link|self|permalink"
)


class Column(NamedTuple):
    name: str
    kind: Kind = "name"
    words: float = 0.0
    """In a value, on average."""
    variety: float = 1.0
    """The share of its values that are distinct."""
    is_amount: bool = False
    is_id: bool = False
    counts_rows: bool = False
    is_about_filing: bool = False
    """It says when or where a row was filed, or what became of it, and not what the row is."""

    @property
    def is_wordy(self) -> bool:
        return self.kind in ("text", "name")


def is_a_term(name: str) -> bool:
    """Whether a column of dates says when something holds or happens."""
    return any(map(_TERM.fullmatch, words_in(name)))


def numbers_a_thing(id: str) -> bool:
    """Such an id is not merely the row's: two invoices with two numbers are two invoices."""
    return any(map(_NUMBERS_A_THING.fullmatch, words_in(id)))


def columns_in(sample: Sequence[Cells]) -> dict[str, Column]:
    values: dict[str, list[str]] = {}
    for cells in sample:
        for name, value in cells.items():
            values.setdefault(name, []).append(value)
    return {
        name: _column(name, position, some, len(sample))
        for position, (name, some) in enumerate(values.items())
    }


def _column(name: str, position: int, values: list[str], rows: int) -> Column:
    distinct = list(dict.fromkeys(values))
    probes = [value.strip()[:2000] for value in distinct[:: len(distinct) // _PROBES + 1]]
    hints, words = words_in(name), sum(map(word_count, probes)) / len(probes)

    def mostly(fits: Callable[[str], object]) -> bool:
        return sum(len(value) < 100 and bool(fits(value)) for value in probes) >= 0.7 * len(probes)

    kind: Kind = "text" if words >= _WORDS_OF_A_TEXT else "name"
    if mostly(lambda value: not value.isdigit() and may_be_a_date(value)):
        kind = "date"
    elif mostly(_NUMBER.fullmatch):
        kind = "number"
    elif mostly(_CODE.fullmatch):
        kind = "code"
    is_amount = kind == "number" and bool(
        any(map(_AMOUNTS.fullmatch, hints)) or any(map(_WITH_CENTS.search, probes))
    )
    is_key = len(distinct) == rows and not any(" " in value for value in probes)
    simple = re.sub(r"[\W_]", "", name.rpartition(".")[2]).casefold()
    is_of_an_issue = simple == "number" and 2 * len(distinct) <= len(values)  # Of a journal.
    return Column(
        name,
        kind,
        words,
        len(distinct) / len(values),
        is_amount,
        is_id=is_key and is_called_id(name, position),
        counts_rows=is_key and kind == "number" and bool(_ROW_NUMBERS.fullmatch(name)),
        is_about_filing=any(map(_FILING.fullmatch, hints))
        or (bool(_SECOND_ID.fullmatch(simple)) and not is_of_an_issue)
        or (kind == "number" and any(map(_COUNTS_OF_FILING.fullmatch, hints)))
        or all(map(_STATES.fullmatch, probes)),
    )
