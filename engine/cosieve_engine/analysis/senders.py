"""Tell the lines of a signature from those of a ticket. In doubt, a line is the ticket's."""

import re

_CONTACT = re.compile(
    r"<?[\w.+-]+@[\w-]+\.[\w.-]+>?|(?:https?://|www\.)[\w.-]+/?(?![\w/])"
    r"|\+\d[\d ()./-]{6,}\d|\(?\d{2,5}\)?[ -]\d{3,4}[ -]\d{3,4}|\b\d{3}-\d{4}\b"
)
_ROLE = re.compile(
    r"\b(?:manager|engineer|developer|director|officer|analyst|consultant|specialist|assistant|"
    r"administrator|architect|president|professor|founder|head|lead|ceo|cto|team|department|"
    r"support|sales|university|inc|ltd|llc|corp|corporation|gmbh|ag|plc)\b",
    re.I,
)
_SMALL_WORDS = {
    "of", "and", "for", "at", "the", "de", "der", "den", "van", "von", "da", "di", "du", "del",
    "la", "le", "al", "bin", "team", "tel", "phone", "mobile", "fax", "email", "mail", "web",
}  # fmt: skip
_LEGAL = re.compile(
    r"confiden|privileg|recipient|addressee|prohibit|in error|notify|delet|disclos|liab|virus|"
    r"unauthori|solely|sender|legal|attachment",
    re.I,
)
_MAY_GO_ON = re.compile(r"[-_]|(?:many )?thank", re.I)
_LONGEST_NAME = 4  # Words.
_LONGEST_LINE = 80
_MARKED_LINES = 4
"""RFC 1855 gives a signature so many. Behind the mark of RFC 3676, they may say anything."""


def is_sender(lines: list[str], closing: str) -> bool:
    """A name alone, or a name above lines that have a role or a way to reach the writer."""
    lines = [line for line in lines if line != "{html}"]  # So Jira ends a ticket that was HTML.
    if not lines:
        return True
    if not _is_name(lines[0]):
        return False
    if closing == "-- " and len(lines) <= _MARKED_LINES:
        return True
    has_details = any(_CONTACT.search(line) or _ROLE.search(line) for line in lines[1:])
    # After a bare "Thanks" or "--", words such as "Kernel Panic" are as likely as a full name.
    is_addressed = closing.rstrip().endswith(",") or not _MAY_GO_ON.match(closing.strip())
    if len(lines) == 1:
        return is_addressed or " " not in lines[0]
    return has_details and all(map(_is_detail, lines[1:]))


def is_legal_notice(lines: list[str]) -> bool:
    """Each sentence has a lawyer's word."""
    sentences = re.split(r"(?<=[.!?])\s+(?=[A-Z])", " ".join(lines))
    return all(map(_LEGAL.search, sentences)) and sentences[-1].rstrip().endswith(".")


def _is_name(line: str) -> bool:
    name = re.split(r",| [|–-] ", _CONTACT.sub("", line).strip("-~ "))[0]
    words = [word for word in name.replace(".", " ").split() if word not in _SMALL_WORDS]
    # "McNeil" and "Anne-Marie" are names, and "NullPointerException" and "ERROR" are not.
    parts = re.split(r"[-'’ ]", re.sub(r"\bMa?c(?=[A-Z])", "", " ".join(words)))
    are_names = all(part.isalpha() and part.istitle() for part in parts)
    return are_names and len(words) <= _LONGEST_NAME and _is_detail(line)


def _is_detail(line: str) -> bool:
    rest, contacts = _CONTACT.subn("", line)
    if len(line) > _LONGEST_LINE or re.search(r"[=;{}<>\\_]" + "|:" * (not contacts), rest):
        return False
    words = re.findall(r"[^\W\d]+", rest)
    return all(word[0].isupper() or word in _SMALL_WORDS or _ROLE.match(word) for word in words)
