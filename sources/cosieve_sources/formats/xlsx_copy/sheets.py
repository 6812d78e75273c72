"""One sheet, with the parts that belong to it."""

from xml.etree.ElementTree import Element

from cosieve_sources.formats.xlsx_copy import drawings
from cosieve_sources.formats.xlsx_copy.cells import drop_rows
from cosieve_sources.formats.xlsx_copy.editing import Edit
from cosieve_sources.formats.xlsx_copy.package import children, descendants, relationship_id
from cosieve_sources.formats.xlsx_copy.ranges import move_frozen_panes, move_ranges, move_table


def edit_sheet(edit: Edit, title: str, part: str) -> None:
    """A sheet that loses no row may still refer to one that does."""
    package, gaps = edit.package, edit.references.gaps(title)
    with package.editing(part) as sheet:
        links = _linked_addresses(sheet)
        merges = [merge for listed in children(sheet, "mergeCells") for merge in listed]
        for data in children(sheet, "sheetData"):
            drop_rows(edit, title, data, merges)
        move_ranges(edit, title, sheet)
        move_frozen_panes(sheet, gaps)
        for objects in children(sheet, "controls", "oleObjects", "AlternateContent"):
            drawings.move_anchors(objects, gaps, title)
            for control in descendants(objects, "controlPr"):
                drawings.move_control(edit, title, control)
        package.unlink(part, links - _linked_addresses(sheet))
    for _, kind, related in package.related(part):
        if kind == "drawing":
            drawings.move_drawing(edit, title, related)
        elif move := _BY_KIND.get(kind):
            with package.editing(related) as root:
                move(edit, title, root)


def _linked_addresses(sheet: Element) -> set[str]:
    return {relationship_id(link) for links in children(sheet, "hyperlinks") for link in links}


def _move_pivot_table(edit: Edit, title: str, table: Element) -> None:
    gaps = edit.references.gaps(title)
    for location in children(table, "location"):
        if gaps.cuts(area := location.attrib["ref"]):
            raise ValueError(f"a dropped row runs through the pivot table at {title}!{area}")
        location.set("ref", gaps.areas(area))


_BY_KIND = {
    "table": move_table,
    "comments": drawings.move_comments,
    "threadedComment": drawings.move_comments,
    "vmlDrawing": drawings.move_shapes,
    "ctrlProp": drawings.move_control,
    "pivotTable": _move_pivot_table,
}
