"""The options that say how sources are read."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from cosieve_engine.errors import InvalidRequest
from cosieve_engine.options import Options
from cosieve_engine.presets import PresetName

Names = Annotated[
    list[str], BeforeValidator(lambda names: [names] if isinstance(names, str) else names)
]
"""One name or several."""
Format = Literal[
    "jsonl", "json", "csv", "tsv", "xlsx", "parquet", "sqlite",
    "text", "markdown", "html", "pdf", "docx", "eml", "mbox",
    "xls", "ods", "xml", "lines", "ris", "medline", "endnote", "wos", "bibtex", "vcard",
    "notebook", "pptx", "odt", "rtf", "epub", "emlx", "mhtml", "msg",
    "reuters", "trec", "smart", "mediawiki", "matrix",
]  # fmt: skip


class LayoutOptions(Options):
    """How the sources are laid out, where that cannot be told from them."""

    format: Format | None = Field(None, description="Default: found from each file.")
    encoding: str | None = Field(None, description="Such as cp1251. Default: found from each file.")
    id_field: str | None = Field(None, description="The column that holds the id.")
    title_field: str | None = Field(None, description="The column that holds the title.")
    text_field: Names = Field([], description="A column that holds text.")
    header: bool | None = Field(
        None, description="Whether a table's first row names its columns. Default: found from it."
    )
    exclude: Names = Field([], description="A pattern of files or folders to leave out.")
    table: str | None = Field(None, description="For SQLite: the table or view to read.")
    query: str | None = Field(None, description="For SQLite: a SELECT whose rows to read.")

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            raise ValueError("must name a text encoding, such as utf-8 or cp1252") from None
        return encoding

    @model_validator(mode="after")
    def _check_sqlite(self) -> Self:
        if self.table and self.query:
            raise InvalidRequest("query", "cannot be combined with table")
        return self


class SkipOptions(Options):
    skip_bad: bool = Field(False, description="List broken records and go on, instead of stopping.")


class SourceOptions(SkipOptions, LayoutOptions):
    """All that a user can say about how to read a source."""


class AnalysisOptions(Options):
    """How text becomes terms. Reading heeds them too, to guess a code page or a page's content."""

    preset: PresetName = Field(
        "classic",
        description="classic: the TF-IDF cosine. text: for articles, tickets and mail, reranked. "
        "names: for products, companies and people.",
    )
    language: str = Field(
        "english", description="A Snowball language, for stems and stop words, or none."
    )

    @field_validator("language")
    @classmethod
    def _check_language(cls, language: str) -> str:
        from cosieve_engine.analysis.steps import languages

        if language.lower() not in languages():
            raise ValueError(f"must be one of {', '.join(languages())}")
        return language.lower()


class ReadOptions(AnalysisOptions, SourceOptions):
    """What a reader is given. The subclasses answer its questions in other ways."""

    @property
    def update(self) -> bool:
        """Whether records are changes to documents, which need no text."""
        return False

    @property
    def wants_outlines(self) -> bool:
        return False

    @property
    def other_advice(self) -> str:
        """Added to the error for a table that has no text column."""
        return ""

    @property
    def settles_rivals(self) -> bool:
        """Whether two columns that fit one role lead to a guess, instead of an error."""
        return False

    @property
    def guesses_ids(self) -> bool:
        return True

    @property
    def seeks_an_id(self) -> bool:
        """Whether the id is guessed even where nothing else is left to guess."""
        return False

    @property
    def takes_issue_numbers(self) -> bool:
        """Whether a GitHub issue's `number` is its id. An index keeps the ids that it has had."""
        return False

    @property
    def needs_text(self) -> bool:
        """Whether a table in which no column holds a text is refused."""
        return True

    @property
    def kept_as_fields(self) -> Sequence[str]:
        """The columns that no guess may take for a title or a text."""
        return ()

    def for_columns(self, names: Sequence[str]) -> Self:
        return self


class RememberingOptions(ReadOptions):
    """Takes the columns that the index was built from, in a source that has them."""

    remembered: dict[str, str | list[str]]
    write: Literal["build", "add", "update"] = "build"
    passages: bool = False

    @property
    def wants_outlines(self) -> bool:
        return self.passages

    @property
    def update(self) -> bool:
        return self.write == "update"

    @property
    def other_advice(self) -> str:
        return ", or change only these fields with --update" if self.write == "add" else ""

    def for_columns(self, names: Sequence[str]) -> Self:
        present = {name.casefold() for name in names}
        chosen = {
            option: columns
            for option, columns in self.remembered.items()
            if not getattr(self, option)
            and present
            >= set(map(str.casefold, [columns] if isinstance(columns, str) else columns))
        }
        return self.model_copy(update=chosen) if chosen else self


class GuessingOptions(ReadOptions):
    """Guesses which column is which, where a build would ask for a flag."""

    named: list[str] = []  # noqa: RUF012
    """The columns that other options refer to as fields."""
    has_labels: bool = False
    """The rows come from Python, where their labels or positions serve as ids."""
    is_matched: bool = False
    """Naming one of its columns must not cost it the id that it has without flags."""
    compares_columns: bool = False
    """The job looks at the columns itself, whichever of them are the title and the text."""

    @property
    def settles_rivals(self) -> bool:
        return True

    @property
    def guesses_ids(self) -> bool:
        return not self.has_labels

    @property
    def seeks_an_id(self) -> bool:
        has_flags = self.title_field or self.text_field or self.named
        return bool(self.is_matched and self.guesses_ids and has_flags)

    @property
    def takes_issue_numbers(self) -> bool:
        return self.guesses_ids and not self.id_field and "number" not in self.named

    @property
    def needs_text(self) -> bool:
        return not self.compares_columns

    @property
    def kept_as_fields(self) -> Sequence[str]:
        return self.named
