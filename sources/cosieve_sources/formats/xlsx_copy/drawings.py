"""What floats above the cells: pictures, charts, comments and controls."""

from xml.etree.ElementTree import Element

from cosieve_sources.formats.xlsx_copy.editing import Edit
from cosieve_sources.formats.xlsx_copy.package import children, descendants, tag_of
from cosieve_sources.formats.xlsx_copy.references import Gaps

_CACHES = ("numCache", "strCache", "multiLvlStrCache", "dlblRangeCache")


def move_drawing(edit: Edit, title: str, part: str) -> None:
    with edit.package.editing(part) as drawing:
        move_anchors(drawing, edit.references.gaps(title), title)
        for shape in drawing.iter():
            if link := shape.get("textlink"):
                shape.set("textlink", edit.pointer(link, title, "text boxes"))
    for link_to_chart in edit.package.related(part, "chart", "chartEx"):
        with edit.package.editing(link_to_chart.part) as chart:
            _move_series(edit, title, chart)


def move_anchors(root: Element, gaps: Gaps, title: str) -> None:
    """Each keeps its size. These rows count from 0."""
    for anchor in descendants(root, "twoCellAnchor", "oneCellAnchor", "anchor"):
        rows = [row for end in children(anchor, "from", "to") for row in children(end, "row")]
        top = int(rows[0].text or 0) + 1 if rows else 0
        if top in gaps and descendants(anchor, "pic"):
            raise ValueError(f"a picture belongs to row {top} of {title}, which is dropped")
        for row in rows:
            row.text = str(int(row.text or 0) + gaps.row(top) - top)


def _move_series(edit: Edit, title: str, chart: Element) -> None:
    """A chart's own copy of the values is optional, and is read from the cells again."""
    for parent in list(chart.iter()):
        for formula in children(parent, "f", "sqref"):
            if edit.references.moved(formula.text or "", title).is_cut:
                parent[:] = [child for child in parent if tag_of(child) not in _CACHES]
            formula.text = edit.pointer(formula.text or "", title, "ranges of charts")


def move_comments(edit: Edit, title: str, root: Element) -> None:
    gaps = edit.references.gaps(title)
    for parent in (root, *children(root, "commentList")):
        for comment in children(parent, "comment", "threadedComment"):
            if area := gaps.area(comment.attrib["ref"]):
                comment.set("ref", area)
            else:
                parent.remove(comment)
                # A thread also stands among the plain comments.
                edit.changes["comments that went with dropped rows"] += parent is not root


def move_shapes(edit: Edit, title: str, root: Element) -> None:
    """The boxes of comments and the controls of forms, in VML."""
    gaps = edit.references.gaps(title)
    for shape, data in [(s, data) for s in root for data in children(s, "ClientData")]:
        rows, anchors = children(data, "Row"), children(data, "Anchor")
        corners = [int(number) for anchor in anchors for number in (anchor.text or "").split(",")]
        top = 1 + (int(rows[0].text or 0) if rows else corners[2] if corners else -1)
        if top in gaps and data.get("ObjectType") == "Note":
            root.remove(shape)
            continue
        if top in gaps:
            raise ValueError(f"a control belongs to row {top} of {title}, which is dropped")
        for row in rows:
            row.text = str(gaps.row(top) - 1)
        for anchor in anchors:
            step = max(gaps.row(top) - top, -corners[2])
            corners[2], corners[6] = corners[2] + step, corners[6] + step
            anchor.text = ", ".join(map(str, corners))
        for link in children(data, "FmlaLink", "FmlaRange", "FmlaPict", "FmlaTxbx"):
            link.text = edit.pointer(link.text or "", title, "controls")


def move_control(edit: Edit, title: str, control: Element) -> None:
    for name in control.attrib.keys() & {"fmlaLink", "fmlaRange", "linkedCell", "listFillRange"}:
        control.set(name, edit.references.moved(control.attrib[name], title).formula)
