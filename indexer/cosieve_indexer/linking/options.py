"""The options of these jobs, declared once for the library and the command line."""

import datetime
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from cosieve_engine.errors import InvalidRequest
from cosieve_engine.presets import PresetName
from cosieve_engine.search.conditions import Filter
from cosieve_engine.search.options import CLUSTER_HELP
from cosieve_indexer.options import BuildOptions, Names, ReadOptions, SourceOptions, WriteOptions


class Reading(ReadOptions):
    """As these jobs read a source: with no flag, they guess where a build would ask."""

    named: list[str] = []  # noqa: RUF012
    has_labels: bool = False

    @property
    def settles_rivals(self) -> bool:
        return True

    @property
    def guesses_ids(self) -> bool:
        return not self.has_labels

    @property
    def kept_as_fields(self) -> Sequence[str]:
        return self.named


class CorpusOptions(WriteOptions, SourceOptions):
    preset: PresetName | None = Field(
        None,
        description="text: for articles, tickets and mail. names: for products, companies and "
        "people. Default: one of the two, chosen from the data.",
    )
    language: str = Field(
        "english", description="A Snowball language, for stems and stop words, or none."
    )
    cluster: str | None = Field(None, description=CLUSTER_HELP)

    def reading(self, named: Sequence[str] = (), **columns: Any) -> Reading:
        own = self.model_dump(include={*SourceOptions.model_fields, "language"})
        chosen = {name: value for name, value in columns.items() if value}
        return Reading.model_construct(
            **own | chosen, preset=self.preset or "text", named=list(named)
        )

    def building(self) -> dict[str, Any]:
        return self.model_dump(include={*BuildOptions.model_fields} - {*SourceOptions.model_fields})


SOURCE_OPTIONS = (*SourceOptions.model_fields, "preset", "language")
"""Those that an index has settled already."""


class DuplicatesOptions(CorpusOptions):
    limit: int | None = Field(
        None, ge=1, description="How many to give, best first. Default: all that are likely."
    )
    threshold: float | None = Field(None, gt=0, le=1, description="The least similarity of a pair.")
    filter: Filter | None = Field(None, description='Only documents like {"status": "open"}.')
    fields: Names = Field([], description="A field to show of both documents.")
    same: Names = Field([], description="A field in which both must have the same value.")
    different: Names = Field([], description="A field in which they must differ.")
    since: str | None = Field(None, description="Only pairs with a member from this date on.")
    date_field: str | None = Field(None, description="For since. Default: the date of creation.")
    embeddings: bool = Field(False, description="Also rank by meaning, with a sentence model.")
    model: str | None = Field(None, description="For embeddings: a model's name or folder.")

    @field_validator("since", "model", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        return str(value) if isinstance(value, datetime.date | Path) else value


class DedupeOptions(CorpusOptions):
    threshold: float = Field(0.9, gt=0, le=1, description="The least similarity of a near-copy.")
    keep: Literal["first", "last", "longest"] = Field("first", description="Which copy stays.")


class MatchOptions(CorpusOptions):
    k: int = Field(1, ge=1, le=1000, description="How many matches to give for each row.")
    min_score: float = Field(0.0, ge=0, le=1, description="The least score of a match.")
    one_to_one: bool = Field(False, description="Give no row of RIGHT to two rows of LEFT.")
    same: Names = Field(
        [], description="A field that must be equal, or its two names, as in brand=maker."
    )
    fields: Names = Field([], description="A field to show, of each side that has it.")
    left_id_field: str | None = Field(None, description="As id-field, for LEFT alone.")
    left_title_field: str | None = Field(None, description="As title-field, for LEFT alone.")
    left_text_field: Names = Field([], description="As text-field, for LEFT alone.")
    right_id_field: str | None = Field(None, description="As id-field, for RIGHT alone.")
    right_title_field: str | None = Field(None, description="As title-field, for RIGHT alone.")
    right_text_field: Names = Field([], description="As text-field, for RIGHT alone.")

    @model_validator(mode="after")
    def _check_k(self) -> Self:
        if self.one_to_one and self.k > 1:
            raise InvalidRequest("k", "must be 1 with one_to_one")
        return self
