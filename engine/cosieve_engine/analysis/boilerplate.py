"""Remove what surrounds a text and says nothing of its subject: markup, quotations, signatures.

Each function first looks for a character that it cannot do without, as most texts need no work.
"""

import html
import re
from collections.abc import Callable
from itertools import groupby

from cosieve_engine.analysis.senders import is_legal_notice, is_sender

_ELEMENTS = (
    "a abbr address article aside b big blockquote body br button caption center cite code col "
    "colgroup dd del details div dl dt em fieldset figcaption figure font footer form h[1-6] head "
    "header hr html i iframe img input ins kbd label legend li link main mark meta nav ol option "
    "p pre q s samp section select small source span strike strong sub summary sup table tbody td "
    r"textarea tfoot th thead time title tr tt u ul var video wbr [ovw]:\w+ ac:[\w-]+ ri:[\w-]+"
)


def _by_first_letter(patterns: list[str]) -> str:
    """The same as joining them with |, but a text is spared the attempt at each."""
    groups = groupby(sorted(patterns), lambda pattern: re.findall(r"\[.*?]|.", pattern)[0])
    return "|".join(
        f"{first}(?:{'|'.join(p[len(first) :] for p in some)})" for first, some in groups
    )


_INLINE = frozenset(["b", "i", "u", "em", "strong", "span", "font", "mark", "small", "wbr"])
# Only the names that HTML has, so that List<String> and a < b stay.
_TAG = re.compile(
    rf"<(?:/?({_by_first_letter(_ELEMENTS.split())})(?:\s[^<>=]{{0,200}}=[^<>]{{0,5000}}|\s*)/?>"
    r"|!doctype[^<>]*>)",
    re.I,
)
_PLAINLY_HTML = re.compile(r"<(?:/\w|[bB][rR]\b|[pP]>|!--)")
_HTML_QUOTATION = re.compile(r"<(?:blockquote|div)\s[^<>]{0,300}(?:type=.?cite|gmail_quote)", re.I)
_BLOCKQUOTE = re.compile(r"<(/)blockquote>|<blockquote\b", re.I)
_BBCODE_END = re.compile(r"\[/")  # Twice as fast as `in`.
_BBCODE_QUOTATION = re.compile(r"\[quote")
_BBCODE_QUOTE = re.compile(r"\[(/)quote\]|\[quote")
_UNSEEN_START = re.compile(r"<!--|<(style|script|nav|footer)(?:\s[^<>]*)?>", re.I)
_ENTITY = re.compile(r"&(?:#\d{1,7}|#x[0-9a-f]{1,6}|[a-z][a-z0-9]{1,10});", re.I)
_JIRA_MACRO = re.compile(r"\{(?:code|noformat|color|panel|quote|anchor)(?::[^{}\n]{0,200})?\}")
_JIRA_PICTURE = re.compile(r"![^!\n]{1,200}?\.(?:png|jpe?g|gif)(?:\|[^!\n]{0,100})?!", re.I)
_MARKDOWN_PICTURE = re.compile(r"!\[[^\[\]\n]{0,200}\]\([^()\s]*\)")
_BBCODE = re.compile(
    r"\[/?(?:[biu]|url|img|quote|code|color|size|font|list)(?:=[^\[\]\n]{0,300})?\]", re.I
)

_WROTE = r"wrote|writes|schrieb|a écrit|escribió|escreveu|ha scritto|schreef|skrev|napisał|писала?"
_ATTRIBUTION = re.compile(rf"(?:{_WROTE})\b.{{0,200}}:\s*$")
_ATTRIBUTION_START = re.compile(r"(?:On|Am|Le|El|Em|Il|Op|Den) .*\d")
_QUOTED = re.compile(r" {0,3}>(?!>> \S)")  # But not Python's prompt.
_ORIGINAL = re.compile(
    r"^(?:-{2,} ?(?:Original Message|Ursprüngliche Nachricht|Message d'origine|Mensaje original)"
    r"|\*?(?:From|Von|De|Van|Da) ?:.*\n"
    r"\*?(?:Sent|Date(?=.*\d:\d\d)|Gesendet|Envoyé|Enviado|Verzonden) ?:)",  # A memo has no hour.
    re.M | re.I,
)

_HEADER_START = "--|Sent|Date|Gesendet|Env|Verzonden"
_HEADER = re.compile(rf"\n\*?(?:{_HEADER_START})")
_MAY_QUOTE = re.compile(rf"\n(?:>|{_HEADER_START}|\*(?:{_HEADER_START}))")
_FORWARDED = re.compile(r"forward|\bfyi\b|weitergeleitet|transféré|reenviado", re.I)
_FORWARD_SUBJECT = re.compile(r"^\*?(?:Subject|Betreff|Objet) ?:\W*(?:fwd?|wg|tr):", re.M | re.I)
_OWN_HEADER = re.compile(
    r"(?:^From \S+ .*\d{4}|^(?:To|Cc|Subject|Received|Return-Path|Delivered-To|Message-ID"
    r"|MIME-Version|Content-[\w-]+|X-[\w-]+): .*|^.{0,30}\bmemo(?:randum)?\s*)\r?\n\Z",
    re.M | re.I,
)
_LONGEST_REPLY = 10_000  # Characters before the message that it answers.

_SENTENCE = re.compile(r"P\.?S\b|.*\b[a-z]+ [a-z]+[.?!]$|[a-z]+[.?!]$")
_CLOSING = re.compile(
    r"--|_{10,}|sent from my .{1,30}|get outlook for .{1,50}"
    r"|(?:(?:thanks (?:and|&) |kind |best |warm |with best )?regards|best(?: wishes|,)|cheers"
    r"|(?:many )?thanks|thank you|(?:yours )?sincerely|yours (?:faithfully|truly)"
    r"|cordialement|saludos"
    r"|mit freundlichen grüßen|(?:viele|beste) grüße|met vriendelijke groet(?:en)?)[,.!]?",
    re.I,
)
_DISCLAIMER = re.compile(
    r"(?:confidentiality notice|disclaimer|(?:this|the information .{0,30}this) (?:e-?mail|message"
    r"|communication))\b.{0,200}(?:confidential|intended)",
    re.I,
)
# For a line in lower case, since ignoring the case makes an expression several times slower.
_MAY_START_A_SIGNATURE = re.compile(f"{_CLOSING.pattern}|{_DISCLAIMER.pattern}")
_SIGNATURE_STARTS = [
    "--",
    "__",
    "best",
    "cheers",
    "confidentiality n",
    "cordialement",
    "disclaimer",
    "get outl",
    "kind r",
    "many thanks",
    "met vr",
    "mit fr",
    "regards",
    "sent from",
    "sincerely",
    "saludos",
    "thank",
    "this e-",
    "this em",
    "this message",
    "this communi",
    "the information",
    "viele",
    "warm r",
    "with best",
    "yours",
]
# One search rules out most texts.
_MAY_HOLD_A_SIGNATURE = re.compile(rf"\n[^\S\n]*+(?:{_by_first_letter(_SIGNATURE_STARTS)})")
_SIGNATURE_CHARACTERS = 1500
_SIGNATURE_LINES = 10
_SIGNATURE_WIDTH = 80

# A step changes only a text that holds one of its `Cues`.
MARKUP_CUES = "&#", "&@", "<@", "</", "<!", "{@", "!", "[/"
_QUOTATION_STARTS = ">", "--", "*@", "sent", "date", "gesendet", "envo", "envia", "verzonden"
QUOTATION_CUES = tuple(f"\n{start}" for start in _QUOTATION_STARTS)
SIGNATURE_CUES = tuple(f"\n{start}" for start in _SIGNATURE_STARTS)


def without_markup(text: str) -> str:
    """HTML, Jira's wiki markup, BBCode, and pictures in Markdown."""
    if "&" in text and "&lt;/" in text and "</" not in text:  # HTML that an export has escaped.
        text = html.unescape(text)
    if "<" in text and (_PLAINLY_HTML.search(text) or "/>" in text or '="' in text or "='" in text):
        text = _without_quotes(text, _HTML_QUOTATION, _BLOCKQUOTE)
        text = _TAG.sub(_gap, _without_unseen(text))
    if "&" in text:
        text = _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)
    if "{" in text:
        text = _JIRA_MACRO.sub(" ", text)
    if "!" in text:
        text = _JIRA_PICTURE.sub(" ", _MARKDOWN_PICTURE.sub(" ", text))
    if "[" in text and _BBCODE_END.search(text):
        text = _BBCODE.sub(" ", _without_quotes(text, _BBCODE_QUOTATION, _BBCODE_QUOTE))
    return text


def _without_quotes(text: str, starts: re.Pattern[str], tags: re.Pattern[str]) -> str:
    """From each start to the tag that closes it, unless that is all there is."""
    parts, position = [], 0
    while start := starts.search(text, position):
        depth = 0
        for tag in tags.finditer(text, start.start()):
            if (depth := depth + (-1 if tag[1] else 1)) <= 0:
                break
        else:
            break
        parts.append(text[position : start.start()])
        position = tag.end()
    remainder = "\n".join([*parts, text[position:]])
    return remainder if parts and _TAG.sub("", remainder).strip() else text


def _gap(tag: re.Match[str]) -> str:
    return "" if (tag[1] or "").lower() in _INLINE else "\n"


def _without_unseen(text: str) -> str:
    """One pass, also where the elements are never closed."""
    parts, position, unclosed = [], 0, set()
    for start in _UNSEEN_START.finditer(text):
        closing = f"</{start[1].lower()}>" if start[1] else "-->"
        if start.start() < position or closing in unclosed:
            continue
        if end := re.compile(closing, re.I).search(text, start.end()):
            parts.append(text[position : start.start()])
            position = end.end()
        else:
            unclosed.add(closing)
    return " ".join([*parts, text[position:]])


def without_quotations(text: str, needs_writer: bool = False) -> str:
    """The earlier messages in a reply. A text that is nothing else stays whole.

    With `needs_writer`, a line with > is one only after the text has said who wrote it. In a
    ticket, such lines are commands and their output.
    """
    if not (_MAY_QUOTE.search(text) or text.startswith(">")):
        return text
    remainder = text
    found = _HEADER.search(remainder, 0, _LONGEST_REPLY) and _ORIGINAL.search(
        remainder, 0, _LONGEST_REPLY
    )
    if found and _starts_an_earlier_message(remainder, found.start()):
        remainder = remainder[: found.start()]
    if ">" in remainder and ("\n>" in remainder or remainder.startswith(">")):
        kept, is_quoting = list[str](), not needs_writer
        for line in remainder.split("\n"):
            if not _QUOTED.match(line):
                kept.append(line)
                continue
            while kept and not kept[-1].strip():
                kept.pop()
            is_reply = bool(kept and _ATTRIBUTION.search(kept[-1][-300:]))
            is_shown = kept and (kept[-1].rstrip().endswith(":") or kept[-1][:1] == ">")
            is_quoting |= is_reply
            if not is_reply and (is_shown or not is_quoting):
                kept.append(line.lstrip())  # The writer shows it, as with an error message.
            elif is_reply:
                is_wrapped = len(kept) > 1 and not _ATTRIBUTION_START.match(kept[-1])
                del kept[-2 if is_wrapped and _ATTRIBUTION_START.match(kept[-2]) else -1 :]
        remainder = "\n".join(kept)
    return remainder if remainder is text or remainder.strip() else text


def _starts_an_earlier_message(text: str, start: int) -> bool:
    """Rather than one that is forwarded, or the rest of the text's own header."""
    return not (
        _FORWARDED.search(text, max(start - 100, 0), start)
        or _OWN_HEADER.search(text, max(start - 300, 0), start)
        or _FORWARD_SUBJECT.search(text, start, start + 500)
    )


def _has_no_sentence(line: str, after: list[str]) -> bool:
    if line.rstrip("\r") == "-- " or _DISCLAIMER.match(line.strip()):
        return True
    is_prose = (len(later) > _SIGNATURE_WIDTH or _SENTENCE.match(later) for later in after)
    return bool(_CLOSING.fullmatch(line.strip())) and not any(is_prose)


def has_only_a_sender(line: str, after: list[str]) -> bool:
    """Whether nothing follows a closing but who wrote it, or nothing a legal notice but its end."""
    if _DISCLAIMER.match(line.strip()):
        return is_legal_notice([line, *after[::-1]])
    return bool(_CLOSING.fullmatch(line.strip())) and is_sender(after[::-1], line.strip("\r"))


def without_signature(
    text: str, starts_one: Callable[[str, list[str]], bool] = _has_no_sentence
) -> str:
    """From a line such as "-- " or "Kind regards," on. `starts_one` gets what follows, reversed."""
    start = text.find("\n", max(len(text) - _SIGNATURE_CHARACTERS, 0))
    if start < 0 or (
        (tail := text[start:]).isascii() and not _MAY_HOLD_A_SIGNATURE.search(tail.lower())
    ):
        return text
    lines = tail.split("\n")
    end, after = len(lines), list[str]()
    for number in range(len(lines) - 1, 0, -1):
        if not (line := lines[number].strip()):
            continue
        may_start = _MAY_START_A_SIGNATURE.match(line.lower()) or not line.isascii()
        if may_start and starts_one(lines[number], after):
            end, after = number, []
        elif len(after) == _SIGNATURE_LINES:
            break
        else:
            after.append(line)
    remainder = text if end == len(lines) else text[:start] + "\n".join(lines[:end])
    return remainder if remainder is text or remainder.strip() else text
