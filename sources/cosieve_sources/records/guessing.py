"""Find a title and a text by the words in a column's name and by what the column holds."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from cosieve_sources.documents import Origin
from cosieve_sources.records.paths import value_at
from cosieve_sources.records.values import as_text

Sample = Sequence[Mapping[str, Any]]


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_TITLE_WORDS = _set(
    "title subject headline heading summary synopsis ti titel titre titulo titolo betreff sujet "
    "objet asunto assunto oggetto onderwerp zusammenfassung kurzbeschreibung tytul заголовок "
    "название тема 标题 件名 タイトル 제목"
)
_NAME_WORDS = _set(
    "name product item company organization organisation label nom nombre nome naam nazwa "
    "bezeichnung produkt firma имя 名称 名前"
)
_TEXT_WORDS = _set(
    "text body content contents description desc abstract details narrative selftext plaintext "
    "descriptions html ab message "
    "beschreibung inhalt texte contenu descripcion descricao descrizione texto testo "
    "tekst omschrijving opis описание текст 内容 描述 本文 내용"
)
_OTHER_WORDS = _set(
    "status state priority severity type category categories resolution tags labels keywords url "
    "link path file author authors assignee reporter owner user username creator by date time "
    "currency language id color colour"
)
_ID_NAMES = re.compile(
    r"(ticket|case|bug|issue|incident|request|product|item|workitem|sys|post|work)?"
    r"(id|number|no|nr|nummer|numero|key|code|ref|reference)|sku|asin|ticket|incident"
)
_NO_WORDS = re.compile(
    r"(\w+://|www\.|/)\S*|[\da-f-]{16,}|true|false|yes|no|n/?a|null|none|nan", re.IGNORECASE
)
_MOMENT = re.compile(r"(\w{3},? )?(\d+[-/. ]\w+[-/. ]\d|\w{3,9} \d\d?,? \d{4}).{0,30}")
_WITHOUT_SPACES = re.compile("[\u0e00-\u0eff\u3040-\u9fff]")
_PROSE_WORDS = 3
_LONGEST_TITLE = 30  # Words, on average.


class _Column(NamedTuple):
    name: str
    hints: frozenset[str]
    """The words in its name."""
    words: float
    """In a value, on average. 0 for numbers, dates, addresses on the web and the like."""
    is_category: bool
    is_unique: bool

    def says(self, words: frozenset[str]) -> bool:
        return bool(self.hints & words) and not self.hints & _OTHER_WORDS

    @property
    def is_called_title(self) -> bool:
        is_short_text = bool(self.hints & {"short", "brief"}) and self.says(_TEXT_WORDS)
        return self.words <= _LONGEST_TITLE and (self.says(_TITLE_WORDS) or is_short_text)

    @property
    def is_called_name(self) -> bool:
        return self.says(_NAME_WORDS) and self.hints <= _NAME_WORDS | {"full", "display"}


def words_in(name: str) -> frozenset[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.rpartition(".")[2] or name).casefold()
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", spaced))
    return frozenset(re.findall(r"[^\W_\d]+", unicodedata.normalize("NFC", bare)))


def word_count(text: str) -> float:
    text = text.strip()[:2000]
    has_letters = re.search(r"[^\W\d_]{2}", text)
    if not has_letters or _NO_WORDS.fullmatch(text) or _MOMENT.fullmatch(text):
        return 0
    return len(text.split()) + len(_WITHOUT_SPACES.findall(text)) / 2


def is_called_id(name: str, position: int) -> bool:
    is_usual = _ID_NAMES.fullmatch("".join(filter(str.isalnum, name)).casefold())
    return bool(is_usual) or (position == 0 and "id" in words_in(name))


def _column(name: str, sample: Sample) -> _Column:
    hints, texts = words_in(name), list[str]()
    for value in (value_at(record, name) for record in sample):
        try:
            is_wanted = not isinstance(value, dict | list) or hints & (_TEXT_WORDS | _TITLE_WORDS)
            texts += filter(None, [as_text(value, "text").strip()] if is_wanted else [])
        except ValueError:
            continue
    counts, distinct = list(map(word_count, texts)), len(set(texts))
    is_wordy = 2 * sum(map(bool, counts)) > len(counts)
    words = sum(counts) / len(counts) if is_wordy else 0
    is_category = len(texts) >= 6 and distinct <= len(texts) / 3 and words < 8
    is_unique = distinct == len(sample) > 0 and not any(" " in text for text in texts)
    return _Column(name, hints, words, is_category, is_unique)


def completed(known: Origin, others: Sequence[str], sample: Sample, may_guess_id: bool) -> Origin:
    """Add what the plain names did not give. `others` are the columns that are still free."""
    columns = [_column(name, sample) for name in others]
    title, texts = _beside_a_text(known, columns, sample) if known.texts else _both(known, columns)
    if known.texts and (title, texts) == (known.title, known.texts):
        return known
    id = guessed_id(others, (title, *texts), sample) if may_guess_id else None
    return Origin(known.id or id, title, texts, is_guess=True)


def guessed_id(names: Sequence[str], taken: Sequence[str | None], sample: Sample) -> str | None:
    ids = (name for place, name in enumerate(names) if is_called_id(name, place))
    return next((n for n in ids if n not in taken and _column(n, sample).is_unique), None)


def are_numbered_issues(sample: Sample) -> bool:
    """As GitHub's API and its command `gh` give them. There, an `id` is one that nobody sees."""
    records = sample[1:] if sample[:1] == sample[1:2] else sample  # The first may come twice.
    numbers = {str(record.get("number")) for record in records}
    if not records or len(numbers) < len(records) or not all(map(str.isdigit, numbers)):
        return False
    first = records[0]
    is_of_github = "node_id" in first or str(first.get("id", "I_")).startswith(("I_", "PR_"))
    return is_of_github and "title" in first and bool(first.keys() & {"body", "state", "url"})


def _beside_a_text(
    known: Origin, columns: list[_Column], sample: Sample
) -> tuple[str | None, tuple[str, ...]]:
    """A table that has a text needs a clear hint in a name before another column is searched."""
    usable = [column for column in columns if column.words and not column.is_category]
    text = _column(known.texts[0], sample)
    if known.is_guess and not known.title and text.is_called_title:
        longer = [c.name for c in usable if c.says(_TEXT_WORDS) and c.words > text.words]
        if longer:  # "Summary" beside "Issue description".
            return text.name, tuple(longer)
    others = [column.name for column in usable if column.says(_TEXT_WORDS)]
    if others and known.title and not any(value_at(record, text.name) for record in sample):
        return known.title, (*known.texts, *others)
    titles = (
        column.name
        for column in usable
        if column.is_called_title or (column.is_called_name and len(column.hints) > 1)
        if column.words >= 2 and not column.hints & {"job", "full", "display"}
    )
    return known.title or next(titles, None), known.texts


def _both(known: Origin, columns: list[_Column]) -> tuple[str | None, tuple[str, ...]]:
    wordy = [column for column in columns if column.words]
    varied = [c for c in wordy if not c.is_category and not c.hints & _OTHER_WORDS]
    title = known.title
    if not title:
        # The shortest path first, as a title deep inside belongs to something else.
        called = sorted((c for c in wordy if c.is_called_title), key=lambda c: c.name.count("."))
        names = [c for c in varied if c.is_called_name and "." not in c.name]
        title = next((column.name for column in called + names), None)
    rest = [column for column in varied if column.name != title]
    named = [c for c in wordy if c.says(_TEXT_WORDS) and c.name != title]
    nearest = min((column.name.count(".") for column in named), default=0)
    texts = [c for c in named if c.name.count(".") == nearest]
    texts = [c for c in texts if "html" not in c.hints] or texts  # Often both forms are there.
    texts = texts or [column for column in rest if column.words >= _PROSE_WORDS]
    if texts and not title:
        longest = max(column.words for column in texts)
        short = [c for c in rest if 2 <= c.words <= min(_LONGEST_TITLE, longest / 1.5)]
        best = max(short, key=lambda column: column.words >= _PROSE_WORDS, default=None)
        title, texts = best.name if best else None, [c for c in texts if c != best]
    elif not title:  # Short values, such as a first name, a last name and a town.
        texts = rest or [c for c in wordy if not c.hints & _OTHER_WORDS][:1]
    return title, tuple(column.name for column in texts)
