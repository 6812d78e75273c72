"""HTML, as the text that a reader sees."""

import re
import secrets
from collections.abc import Iterable, Iterator

from selectolax.lexbor import LexborHTMLParser, LexborNode

from cosieve_engine.errors import InputError
from cosieve_sources.outline import Outline, Paragraph, outlined

_UNSEEN = ["script", "style", "template", "noscript", "head", "svg", "iframe", "rt", "rp"]
_BLOCKS = (
    "address,article,aside,blockquote,br,button,caption,dd,div,dt,figcaption,footer,form,h1,h2,h3,"
    "h4,h5,h6,header,hr,label,li,main,nav,option,p,pre,section,summary,td,th,tr,"
    "center,details,dialog,dl,fieldset,figure,hgroup,legend,menu,ol,optgroup,select,table,textarea,ul"
)
_ROLES = ("navigation", "banner", "contentinfo", "complementary", "search")
_LANDMARKS = ", ".join(["nav, footer, aside", *(f"[role={role}]" for role in _ROLES)])
_SURROUNDING_NAME = re.compile(
    r"(?:(?:site|page|main|top|global)[-_]?)?(?:nav|navbar|navigation|menu|footer|sidebar|masthead"
    r"|breadcrumbs?)|(?:site[-_]?)?header|cookie.*",
    re.IGNORECASE,
)
_LONGEST_SURROUNDING = 1000  # Characters. A longer part with such a name may hold the content.
_FEWEST_LINKS = 4
_WORD_END = re.compile(r"[^\W\d]{3}")
_DECLARATION = re.compile(
    rb"(?i)<(?:meta|\?xml)\b[^<>]*?(?:charset|encoding)\s*=\s*[\"']?([\w:.-]+)"
)
_CLOSED_TAG = re.compile(
    r"(?i)</(?:p|div|span|a|b|i|em|strong|li|h\d|td|pre|code|en-note)>|<br ?/?>"
)
_MARK = secrets.token_hex()  # No page can hold it.
_DEEPEST = 5000
_NESTING_TAG = re.compile(
    r"<(/?)(?:div|section|article|blockquote|ul|ol|dl|table)\b", re.IGNORECASE
)


def declared_charset(head: bytes) -> str | None:
    declared = _DECLARATION.search(re.sub(rb"(?s)<!--.*?-->", b"", head[:8192]))
    return declared[1].decode() if declared else None


def as_plain_text(value: str, place: str) -> str:
    """Strip the markup from a value inside another format, if that value is HTML."""
    return title_and_text(value, place)[1] if _CLOSED_TAG.search(value) else value


def title_and_text(markup: str, place: str, only_content: bool = False) -> tuple[str, str]:
    title, page = _parsed(markup, place, only_content)
    return title, "\n".join(_lines(page))


def outlined_page(markup: str, place: str, only_content: bool = False) -> tuple[str, str, Outline]:
    """The same title and text, with the text's outline."""
    title, page = _parsed(markup, place, only_content)
    for node in page.css("h1, h2, h3, h4, h5, h6, table, pre"):
        node.insert_before(f"\n{_MARK}{node.tag}\n")
        node.insert_after(f"\n{_MARK}\n")
    return title, *outlined(_paragraphs(_lines(page)))


def _paragraphs(lines: Iterable[str]) -> Iterator[Paragraph]:
    around, blocks, heading = list[str](), 0, list[str]()
    for line in lines:
        level = int(around[-1][1]) if around and around[-1][0] == "h" else 0
        if not line.startswith(_MARK):
            if level:
                heading.append(line)
            else:
                yield Paragraph(line, block=blocks if around else 0)
            continue
        if heading:
            yield Paragraph("\n".join(heading), level=level)
            heading = []
        if tag := line.removeprefix(_MARK):
            blocks += not around
            around.append(tag)
        else:
            del around[-1:]


def _lines(page: LexborHTMLParser) -> Iterator[str]:
    text = page.root.text() if page.root else ""
    return filter(None, (" ".join(line.split()) for line in text.split("\n")))


def _parsed(markup: str, place: str, only_content: bool) -> tuple[str, LexborHTMLParser]:
    check_nesting(markup, place)
    page = LexborHTMLParser(markup)
    titles = (node.text().strip() for node in map(page.css_first, ("head > title", "h1")) if node)
    title = next(filter(None, titles), "")
    page.strip_tags(_UNSEEN)
    for block in page.css(_BLOCKS):  # Inline tags may stand inside a word; these never do.
        block.insert_before("\n")
        block.insert_after("\n")
    for mark in page.css("sup"):  # A footnote's mark, but not the end of 1st or of km2.
        if mark.prev and not mark.text().isalpha() and _WORD_END.search(mark.prev.text()[-3:]):
            mark.insert_before(" ")
    if only_content:
        _drop_surroundings(page)
    return title, page


def _drop_surroundings(page: LexborHTMLParser) -> None:
    """Menus and footers go. Quotations and signatures are marked as they are in plain mail."""
    for node in page.css(".gmail_signature, .moz-signature, #Signature"):
        node.insert_before("\n--\n")
    for node in page.css("blockquote[type=cite], blockquote.gmail_quote")[::-1]:
        node.replace_with(
            "".join(f"\n> {line}" for line in node.text().split("\n") if line.strip()) + "\n"
        )
    whole = len("".join(page.body.text().split())) if page.body else 0
    # From the innermost out, so that no node is touched after the one around it has gone.
    for node in page.css(f"{_LANDMARKS}, header, div[class], div[id], ul, table[class]")[::-1]:
        if _is_surrounding(node, whole):
            node.decompose()


def _is_surrounding(node: LexborNode, whole: int) -> bool:
    if node.css_first("main, article, [role=main]"):
        return False
    size = len("".join(node.text().split()))
    if size == whole:  # A page of links and nothing else keeps them.
        return False
    if node.tag in ("nav", "footer", "aside") or node.attributes.get("role") in _ROLES:
        return True
    if node.tag == "header":
        return node.parent is not None and node.parent.tag not in ("article", "main", "section")
    in_links = sum(len("".join(link.text().split())) for link in node.css("a"))
    names = f"{node.attributes.get('id') or ''} {node.attributes.get('class') or ''}".split()
    if any(map(_SURROUNDING_NAME.fullmatch, names)):
        return size < 0.5 * whole or size < _LONGEST_SURROUNDING or in_links > 0.5 * size
    return len(node.css("a")) >= _FEWEST_LINKS and in_links > 0.9 * size


def check_nesting(markup: str, place: str) -> None:
    """An HTML parser's time grows with the square of the depth."""
    depth = 0
    for tag in _NESTING_TAG.finditer(markup):
        depth = max(depth - 1, 0) if tag[1] else depth + 1
        if depth > _DEEPEST:
            raise InputError(f"{place}: elements may be nested at most {_DEEPEST} levels deep")
