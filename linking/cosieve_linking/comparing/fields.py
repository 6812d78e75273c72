"""The fields by which a job's records are compared."""

from collections.abc import Sequence

from cosieve_linking.columns.cells import Cells
from cosieve_linking.columns.kinds import Column, columns_in
from cosieve_linking.columns.layout import Layout
from cosieve_linking.columns.rows import ComparedRows
from cosieve_linking.comparing.pairing import Pairing, paired_columns
from cosieve_linking.comparing.records import MOST_FIELDS, Field

_SAMPLE = 2000


def fields_of_one_table(rows: ComparedRows) -> list[Field]:
    layout, sample = rows.layouts[0], _sample(rows, 0, len(rows))
    columns = columns_in(sample) | layout.columns
    fields = [
        Field(Pairing((name,), (name,)), column, name == _title(layout))
        for name, column in columns.items()
    ]
    return _most_useful(fields, sample)


def fields_of_two_lists(
    rows: ComparedRows, first_right: int, named: Sequence[Sequence[str]]
) -> list[Field]:
    """`named` are the pairs of names that the user gave."""
    samples = [_sample(rows, 0, first_right), _sample(rows, first_right, len(rows))]
    known = [
        columns_in(s) | layout.columns for s, layout in zip(samples, rows.layouts, strict=True)
    ]
    fields = []
    for pairing in paired_columns(rows.layouts, samples, named):
        parts = [known[side][name] for side in (0, 1) for name in pairing.on(side)]
        is_title = (
            _title(rows.layouts[0]) in pairing.left or _title(rows.layouts[1]) in pairing.right
        )
        fields.append(Field(pairing, _joined(parts), is_title and bool(pairing.by)))
    return _most_useful(fields, [*samples[0], *samples[1]])


def _sample(rows: ComparedRows, start: int, stop: int) -> list[Cells]:
    return [rows[number] for number in range(start, stop, (stop - start) // _SAMPLE + 1)]


def _title(layout: Layout) -> str | None:
    """The column that names a row. If there is only one of text, that does."""
    wordy = [column.name for column in layout.columns.values() if column.is_wordy]
    return layout.title or (wordy[0] if len(wordy) == 1 else None)


def _joined(parts: list[Column]) -> Column:
    """Values of two kinds can only be compared as words."""
    column = max(parts, key=lambda part: (part.is_wordy, part.kind == "date", part.words))
    if len(parts) > 2 and not column.is_wordy:
        return column._replace(kind="code")
    return column._replace(is_amount=column.kind == "number" and any(p.is_amount for p in parts))


def _most_useful(fields: list[Field], sample: list[Cells]) -> list[Field]:
    """What says when or where a row was filed is left out, unless that is all there is."""

    def distinct(field: Field) -> int:
        return len({field.value_in(cells, side) for cells in sample for side in (0, 1)})

    fields = [f for f in fields if f.is_title or not f.column.is_about_filing] or fields
    if len(fields) > MOST_FIELDS:
        best = sorted(fields, key=distinct)[-MOST_FIELDS:]
        return [field for field in fields if field in best]
    return fields or [Field(Pairing(("text",), ("text",)), Column("text"))]
