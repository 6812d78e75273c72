"""The rows and cells of a sheet. A row takes its height, its style and its being hidden along."""

import re
from xml.etree.ElementTree import Element

from openpyxl.formula.translate import Translator
from openpyxl.utils import column_index_from_string, get_column_letter

from cosieve_sources.formats.xlsx_copy.editing import Edit
from cosieve_sources.formats.xlsx_copy.package import children, tag_of
from cosieve_sources.formats.xlsx_copy.references import Gaps, rows_of, with_rows

FROZEN = "formulas that depend on a dropped row or on positions, and became their results"
STALE = "formulas whose saved results count dropped rows until a spreadsheet opens the file"
_BY_POSITION = re.compile(r"(?i)\b(INDIRECT|OFFSET)\(")
_REFERS = re.compile(r"[A-Za-z]\$?\d|\[")
_ROW_NUMBER = re.compile(r"(?i)\bROW\(")


def drop_rows(edit: Edit, title: str, data: Element, merges: list[Element]) -> None:
    gaps, rows = edit.references.gaps(title), _numbered(data)
    _unshare_formulas(data)
    for merge in merges:
        _hand_down(merge, rows, gaps)
    for number, row in rows.items():
        cells = children(row, "c")
        shared = (v.text or "" for c in cells if c.get("t") == "s" for v in children(c, "v"))
        (edit.dropped_strings if number in gaps else edit.kept_strings).update(shared)
        if number in gaps:
            _check_formulas_may_go(cells, gaps, title)
            continue
        row.set("r", new := str(gaps.row(number)))
        for cell in cells:
            for formula in children(cell, "f"):
                _move_formula(edit, title, cell, formula)
            cell.set("r", _letters(cell.attrib["r"]) + new)
    data[:] = [row for number, row in rows.items() if number not in gaps]


def _letters(address: str) -> str:
    return address.rstrip("0123456789")


def _column(cell: Element) -> int:
    return int(column_index_from_string(_letters(cell.attrib["r"])))


def _numbered(data: Element) -> dict[int, Element]:
    """A row or a cell without an address follows the one before."""
    rows, number = {}, 0
    for row in data:
        number, before = int(row.get("r", number + 1)), None
        if number in rows:
            raise ValueError(f"a sheet has two rows with the number {number}")
        rows[number] = row
        for cell in children(row, "c"):
            if "r" not in cell.attrib:
                column = 1 if before is None else _column(before) + 1
                cell.set("r", f"{get_column_letter(column)}{number}")
            before = cell
    return rows


def _unshare_formulas(data: Element) -> None:
    """Cells that shared a formula may each need another, and the one that had it may go."""
    shared = [
        (cell.attrib["r"], formula)
        for row in data
        for cell in row
        for formula in cell
        if formula.get("t") == "shared"
    ]
    masters = {f.get("si"): Translator(f"={f.text}", address) for address, f in shared if f.text}
    for address, formula in shared:
        formula.text = formula.text or masters[formula.get("si")].translate_formula(address)[1:]
        for name in ("t", "si", "ref"):
            formula.attrib.pop(name, None)


def _hand_down(merge: Element, rows: dict[int, Element], gaps: Gaps) -> None:
    """A merged cell's value stands in its first row. If that goes, the next record gets it."""
    area = merge.attrib["ref"]
    first, last = rows_of(area)
    if first not in gaps:
        return
    staying = (n for n in range(first, last + 1) if n not in gaps and n in rows)
    heir = next((n for n in staying if any(map(len, rows[n]))), None)
    corner = area.partition(":")[0]
    merge.set("ref", with_rows(area, heir, last) if heir else corner)
    for cell in [cell for cell in rows[first] if heir and cell.get("r") == corner]:
        rows[first].remove(cell)
        row = rows[heir or 0]
        cell.set("r", f"{_letters(corner)}{heir}")
        row[:] = [other for other in row if other.get("r") != cell.get("r")]
        row.insert(sum(_column(other) < _column(cell) for other in children(row, "c")), cell)
        row.attrib.pop("spans", None)


def _check_formulas_may_go(cells: list[Element], gaps: Gaps, title: str) -> None:
    for cell in cells:
        for formula in children(cell, "f"):
            problem = f"{title}!{cell.get('r')} is in a dropped row, and its formula"
            if "ref" in formula.attrib and gaps.area(formula.attrib["ref"]):
                raise ValueError(f"{problem} fills other rows")
            # Unless it follows from other cells, it holds a value that was never compared.
            is_saved = any(value.text for value in children(cell, "v")) or cell.get("t") == "str"
            if not (is_saved or _REFERS.search(formula.text or "")):
                raise ValueError(f"{problem} has no saved result")


def _move_formula(edit: Edit, title: str, cell: Element, formula: Element) -> None:
    gaps, text, area = edit.references.gaps(title), formula.text or "", formula.get("ref")
    moved = edit.references.moved(text, title)
    result = next(("".join(part.itertext()) for part in children(cell, "v", "is")), None)
    is_saved = bool(result) or (result == "" and cell.get("t") == "str")
    is_saved &= not (edit.has_placeholders and result == "0")
    may_reach_gaps = bool(gaps) or "!" in text or "INDIRECT" in text.upper()
    is_lost = moved.is_broken or (may_reach_gaps and bool(_BY_POSITION.search(text)))
    is_lost |= bool(gaps and area and (gaps.cuts(area) or formula.get("t") == "dataTable"))
    if is_lost and not is_saved:
        raise ValueError(
            f"the formula in {title}!{cell.get('r')} has no saved result, "
            "and cannot do without the dropped rows"
        )
    if is_lost or (is_saved and gaps and _ROW_NUMBER.search(text)):
        _freeze(cell, formula)
        edit.changes[FROZEN] += 1
        return
    formula.text = moved.formula
    edit.changes[STALE] += is_saved and moved.is_cut
    if area:
        formula.set("ref", gaps.areas(area))


def _freeze(cell: Element, formula: Element) -> None:
    cell.remove(formula)
    cell.attrib.pop("cm", None)
    if cell.get("t") == "str":  # This type is only for the result of a formula.
        prefix = cell.tag.removesuffix(tag_of(cell))
        text, inline = Element(f"{prefix}t", {"xml:space": "preserve"}), Element(f"{prefix}is")
        text.text = "".join(value.text or "" for value in children(cell, "v"))
        inline.append(text)
        cell[:] = [inline]
        cell.set("t", "inlineStr")
