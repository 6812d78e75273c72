"""The outline of Markdown. Any text whose format tells no structure is read by these rules."""

import re

from cosieve_sources.outline import LONGEST_HEADING, Heading, Outline

# It starts with a plain character, which a pattern finds many times as fast as a line's start.
_MARKED_LINE = re.compile(
    r"\n(?=[ \t#`~=|:<-])(?:"
    r" {0,3}(?P<hashes>#{1,6})[ \t]+(?P<heading>\S[^\n]*)"
    r"| {0,3}(?P<comment><!--)"
    r"|[ \t]*(?P<fence>`{3,}+(?![^\n]*`)|~{3,})[^\n]*"
    r"| {0,3}(?P<underline>={3,}|-{3,})[ \t\r]*$"
    r"|(?P<ruler>(?=[^\n]*\|)[ \t|:]*+-[ \t|:-]*+\r?$)"
    r")",
    re.MULTILINE,
)
_BLANK_LINE = re.compile(r"\n[ \t\r]*\n|\n#|\Z")
_MARKUP = re.compile(
    r"(?<!\s)\s+(?:#+|\{#[^{}]*\})$|\*\*|`|!?\[([^\[\]]*)\]\([^()]*\)|</?a\b[^<>]*>"
)
_NO_PARAGRAPH = re.compile(r"(?:[-*+#]|\d+\))\s|>")


def markdown_outline(text: str) -> Outline:
    """A form feed starts a page, as it does in what pdftotext writes."""
    outline, padded = Outline([], [], []), f"\n{text}"
    if "\f" in text:
        starts = [0, *(feed.end() for feed in re.finditer("\f", text))]
        outline.pages.extend((start, number) for number, start in enumerate(starts, 1))
        padded = padded.replace("\f", "\n")
    done, unclosed = 0, set[str]()
    while line := _MARKED_LINE.search(padded, done):
        # With the padding, a line's newline has the position that the line has in the text.
        start, end = line.start(), line.end() - 1
        above = padded.rfind("\n", 0, start)
        if line["hashes"]:
            # Several lines with one # each are a comment in a script.
            is_comment = padded.startswith("\n# ", start) and (
                padded.startswith("\n# ", line.end())
                or (start and padded.startswith("\n# ", above))
            )
            if end - start <= LONGEST_HEADING and not is_comment:
                words = _plain(line["heading"])
                outline.headings.append(Heading(start, end, len(line["hashes"]), words))
        elif line["comment"] and "<!--" not in unclosed:
            if (closed := text.find("-->", end)) < 0:
                unclosed.add("<!--")
            end = max(end, closed)
        elif (fence := line["fence"]) and fence[:3] not in unclosed:
            if closing := re.compile(rf"\n[ \t]*{fence}+[ \t\r]*$", re.M).search(
                padded, line.end()
            ):
                end = closing.end() - 1
                outline.blocks.append((start, end))
            else:
                unclosed.add(fence[:3])
        elif line["ruler"] and above >= done:
            end = next(_BLANK_LINE.finditer(padded, line.end())).start() - 1
            outline.blocks.append((above, end))
        elif line["underline"] and above >= done and start - above <= LONGEST_HEADING:
            words, level = padded[above:start].strip(), 1 if "=" in line["underline"] else 2
            is_alone = not padded[max(padded.rfind("\n", 0, above), done) : above].strip()
            if words and is_alone and not _NO_PARAGRAPH.match(words):
                outline.headings.append(Heading(above, end, level, _plain(words)))
        done = end + 1
    return outline


def _plain(heading: str) -> str:
    return _MARKUP.sub(r"\1", heading.rstrip()).strip() or heading
