"""The options of each kind of write, for the library and the command line alike."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import (
    Field,
    field_validator,
    model_validator,
)

from cosieve_engine.errors import InvalidRequest
from cosieve_engine.options import ClusterOptions, Options, ResourceOptions
from cosieve_sources.options import ReadOptions, SkipOptions, SourceOptions

DEFAULT_PASSAGE_SIZE = 2500
DEFAULT_BACKLOG = 50_000
LARGEST_QUICK_WRITE = 65_000
"""The most documents in one quick write, and also the highest limit on the waiting changes.

A full backlog and one more write must stay below `live.statistics.MOST_DOCUMENTS`.
"""


class WriteOptions(ResourceOptions):
    """What any write may use. No option changes the bytes that are written."""

    grace: float | None = Field(
        None,
        ge=0,
        description="Seconds to keep a replaced generation's files, for readers on other machines. "
        "Default: 600 on a network file system, else 0.",
    )


class MatrixOptions(Options):
    """Which terms the matrix has, how they are weighed, and how it is split."""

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


class EmbeddingOptions(Options):
    embeddings: bool = Field(False, description="Also rank by meaning, with a sentence model.")
    model: str | None = Field(
        None,
        description="For embeddings: a name on huggingface.co, or a folder. "
        "Default: Xenova/all-MiniLM-L6-v2.",
    )

    @field_validator("model", mode="before")
    @classmethod
    def _folder_as_text(cls, model: Any) -> Any:
        return str(model.absolute()) if isinstance(model, Path) else model


class PassageOptions(Options):
    passages: bool = Field(
        False, description="Cut long documents into passages, with their page and heading."
    )
    passage_size: int | None = Field(
        None,
        ge=50,
        le=10**7,
        description=f"The most characters of a passage. Default: {DEFAULT_PASSAGE_SIZE}.",
    )


class BuildOptions(
    ClusterOptions, PassageOptions, EmbeddingOptions, MatrixOptions, WriteOptions, ReadOptions
):
    @property
    def wants_outlines(self) -> bool:
        return self.passages or self.passage_size is not None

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


class ChangeOptions(WriteOptions):
    quick: bool = Field(
        False, description="Write the change at once, and leave the weighing to a later merge."
    )


class MergeOptions(WriteOptions):
    erase: bool = Field(
        False,
        description="Also rewrite the stored text, so that no removed document stays on disk.",
    )


class ComparisonOptions(Options):
    dry_run: bool = Field(False, description="List what would change, and change nothing.")
    allow_missing: bool = Field(
        False, description="Remove the documents of a source that is missing or empty."
    )


class SyncOptions(SkipOptions, ComparisonOptions, WriteOptions):
    """The other options for reading are those that the build was given."""


class AddOptions(ChangeOptions, SourceOptions):
    """Analysis and weighting are the index's own."""

    update: bool = Field(
        False, description="Change only the fields given, in documents that are there already."
    )
