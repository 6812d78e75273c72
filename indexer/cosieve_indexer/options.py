"""Every option of a build, declared once for the library and the command line."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ByteSize,
    ConfigDict,
    Field,
    field_validator,
    model_validator,
)

from cosieve_engine.errors import InvalidRequest
from cosieve_engine.parallel import cores
from cosieve_engine.presets import PresetName
from cosieve_engine.search.options import CLUSTER_HELP

SMALLEST_MEMORY = 500 * 10**6
DEFAULT_BACKLOG = 50_000
LARGEST_QUICK_WRITE = 65_000
"""The most documents in one quick write, and also the highest limit on the waiting changes.

A full backlog and one more write must stay below `recent.statistics.MOST_DOCUMENTS`.
"""

Names = Annotated[
    list[str], BeforeValidator(lambda names: [names] if isinstance(names, str) else names)
]
"""One name or several."""
Format = Literal[
    "jsonl", "json", "csv", "tsv", "xlsx", "parquet", "sqlite",
    "text", "markdown", "html", "pdf", "docx", "eml", "mbox",
    "xls", "ods", "xml", "lines", "ris", "medline", "endnote", "wos", "bibtex", "notebook",
    "pptx", "odt", "rtf", "epub", "emlx", "mhtml", "msg",
    "reuters", "trec", "smart", "mediawiki", "matrix",
]  # fmt: skip


class WriteOptions(BaseModel):
    """What any write may use. No option changes the bytes that are written."""

    model_config = ConfigDict(extra="forbid", defer_build=True)

    memory: ByteSize = Field(
        ByteSize(1500 * 10**6), description="Memory to keep within, such as 800MB. Default: 1.5GB."
    )
    threads: int | None = Field(None, ge=1, le=1024, description="Default: one for each core.")
    grace: float | None = Field(
        None,
        ge=0,
        description="Seconds to keep a replaced generation's files, for readers on other machines. "
        "Default: 600 on a network file system, else 0.",
    )

    @field_validator("memory")
    @classmethod
    def _check_memory(cls, memory: ByteSize) -> ByteSize:
        if memory < SMALLEST_MEMORY:
            raise ValueError("must be at least 500MB, half of which Python and Numba take")
        return memory

    @property
    def workers(self) -> int:
        return self.threads or cores()

    @property
    def working_memory(self) -> int:
        """The bytes left once the interpreter and the compiler have theirs."""
        return self.memory - 350 * 10**6


class SourceOptions(BaseModel):
    """How to read the sources, where that cannot be told from them."""

    model_config = ConfigDict(extra="forbid", defer_build=True)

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
    skip_bad: bool = Field(False, description="List broken records and go on, instead of stopping.")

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


class ReadOptions(SourceOptions):
    preset: PresetName = Field(
        "classic",
        description="classic: the TF-IDF cosine. text: for articles, tickets and mail, reranked. "
        "names: for products, companies and people.",
    )
    language: str = Field(
        "english", description="A Snowball language, for stems and stop words, or none."
    )

    @property
    def update(self) -> bool:
        """Whether records are changes to documents, which need no text."""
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
    def kept_as_fields(self) -> Sequence[str]:
        """The columns that no guess may take for a title or a text."""
        return ()

    def for_columns(self, names: Sequence[str]) -> Self:
        return self

    @field_validator("language")
    @classmethod
    def _check_language(cls, language: str) -> str:
        from cosieve_engine.analysis.steps import languages

        if language.lower() not in languages():
            raise ValueError(f"must be one of {', '.join(languages())}")
        return language.lower()


class RememberingOptions(ReadOptions):
    """Takes the columns that the index was built from, in a source that has them."""

    remembered: dict[str, str | list[str]]
    write: Literal["build", "add", "update"] = "build"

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


class BuildOptions(WriteOptions, ReadOptions):
    weighting: Literal["tfidf", "bm25", "tf"] = Field(
        "tfidf", description="tfidf and tf score by cosine; tf is the paper's plain frequency."
    )
    stop_words: Path | frozenset[str] | None = Field(
        None, description="A file of words to leave out, in place of the language's list."
    )
    min_df: int | float = Field(
        1, description="Leave out terms in fewer documents: a count, or a share such as 0.01."
    )
    max_df: int | float = Field(
        1.0, description="Leave out terms in more documents: a count, or a share such as 0.5."
    )
    shards: int = Field(1, ge=1, le=4096, description="How many parts to split the documents into.")
    embeddings: bool = Field(False, description="Also rank by meaning, with a sentence model.")
    model: str | None = Field(
        None,
        description="For embeddings: a name on huggingface.co, or a folder. "
        "Default: Xenova/all-MiniLM-L6-v2.",
    )
    cluster: str | None = Field(None, description=CLUSTER_HELP)

    @field_validator("model", mode="before")
    @classmethod
    def _folder_as_text(cls, model: Any) -> Any:
        return str(model.absolute()) if isinstance(model, Path) else model

    @model_validator(mode="after")
    def _check_preset(self) -> Self:
        if self.weighting != "tfidf" and (
            self.preset != "classic" or self.embeddings or self.model
        ):
            raise InvalidRequest(
                "weighting", "applies only to the preset classic, without embeddings"
            )
        if self.preset == "names" and self.stop_words is not None:
            raise InvalidRequest("stop_words", "does not apply to names, which keeps every word")
        return self

    @field_validator("min_df", "max_df", mode="before")
    @classmethod
    def _keep_the_point(cls, limit: Any) -> Any:
        """1 is one document and 1.0 is all of them, also on the command line."""
        return float(limit) if isinstance(limit, str) and "." in limit else limit

    @field_validator("min_df", "max_df")
    @classmethod
    def _check_limit(cls, limit: float) -> float:
        if not 0 <= limit <= (1 if isinstance(limit, float) else 2**53):
            raise ValueError("must be a count of documents, or a share from 0.0 to 1.0")
        return limit

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        is_comparable = type(self.min_df) is type(self.max_df)
        if not self.max_df or (is_comparable and self.max_df < self.min_df):
            raise InvalidRequest("max_df", "is below min_df, which would leave no term")
        return self


class ChangeOptions(WriteOptions):
    quick: bool = Field(
        False, description="Write the change at once, and leave the weighing to a later merge."
    )


class MergeOptions(WriteOptions):
    erase: bool = Field(
        False,
        description="Also rewrite the stored text, so that no removed document stays on disk.",
    )


class SyncOptions(WriteOptions):
    dry_run: bool = Field(False, description="List what would change, and change nothing.")
    allow_missing: bool = Field(
        False, description="Remove the documents of a source that is missing or empty."
    )
    skip_bad: bool = Field(False, description="List broken records and go on, instead of stopping.")


class AddOptions(ChangeOptions, SourceOptions):
    """Analysis and weighting are the index's own."""

    update: bool = Field(
        False, description="Change only the fields given, in documents that are there already."
    )
