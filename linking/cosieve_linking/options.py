"""The options of the jobs, for the library and the command line alike."""

import datetime
from collections.abc import Sequence
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from cosieve_engine.errors import InvalidRequest
from cosieve_engine.options import ClusterOptions, Options, ThreadOptions, validated
from cosieve_engine.presets import PresetName
from cosieve_engine.search.conditions import Filter
from cosieve_indexer.options import BuildOptions, EmbeddingOptions, WriteOptions
from cosieve_sources.options import (
    AnalysisOptions,
    GuessingOptions,
    Names,
    ReadOptions,
    SourceOptions,
)


class _ChosenAnalysis(AnalysisOptions):
    """Unlike a build, a job looks at the data before it settles on a preset."""

    preset: PresetName | None = Field(  # type: ignore[assignment]
        None,
        description="text: for articles, tickets and mail. names: for products, companies and "
        "people. Default: one of the two, chosen from the data.",
    )


class CorpusOptions(ClusterOptions, _ChosenAnalysis, WriteOptions, SourceOptions):
    """What every job takes."""

    def reading(self, named: Sequence[str] = (), **columns: Any) -> GuessingOptions:
        """`named` must stay fields. `columns` are the choices of columns for one input alone."""
        shared = self.model_dump(include={*SourceOptions.model_fields, "language"})
        chosen = {name: value for name, value in columns.items() if value}
        return GuessingOptions.model_construct(
            **shared | chosen, preset=self.preset or "text", named=list(named)
        )

    def are_records(self, guess: bool) -> bool:
        return self.preset == "names" if self.preset else guess

    def building(self, guess: PresetName) -> BuildOptions:
        """The options with which a build would count the same terms, with the same resources."""
        preset = self.preset or guess
        shared = {*BuildOptions.model_fields} - {*SourceOptions.model_fields}
        return validated(BuildOptions, self.model_dump(include=shared) | {"preset": preset})


SOURCE_OPTIONS = tuple(ReadOptions.model_fields)
"""These apply to sources alone, since an index has settled them already."""


class _Judging(Options):
    order: Literal["confidence", "score"] = Field(
        "confidence", description="What ranks the pairs of records. Prose goes by its score."
    )
    ask: int | None = Field(
        None, ge=1, description="Give instead so many pairs whose verdicts would teach the most."
    )


class _WhichColumns(Options):
    compare: Names = Field([], description="A column to compare. Default: all but the id.")


class _Certainty(Options):
    certain: bool = Field(
        False,
        description="Find near-copies by the exact join, however long it takes. "
        "A large source otherwise gets shared draws, which may miss one pair in a thousand.",
    )

    @property
    def recall(self) -> float:
        return 1.0 if self.certain else 0.999


class _WhichPairs(Options):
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

    @field_validator("since", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        return str(value) if isinstance(value, datetime.date) else value


class DuplicatesOptions(
    EmbeddingOptions, _Certainty, _Judging, _WhichPairs, _WhichColumns, CorpusOptions
):
    all_rows: bool = Field(False, description="Give every row, with its columns and its group.")

    @model_validator(mode="after")
    def _check_result(self) -> Self:
        excluded = {
            "all_rows": ["ask", "limit", "threshold", "since"],
            "ask": ["limit", "threshold"],
        }
        for result, others in excluded.items():
            for other in others:
                if getattr(self, result) and getattr(self, other):
                    raise InvalidRequest(result, f"cannot be combined with {other}")
        return self


class DedupeOptions(_Certainty, _WhichColumns, CorpusOptions):
    threshold: float | None = Field(
        None,
        gt=0,
        le=1,
        description="Drop every row that is this similar to a kept one, even if they conflict. "
        "Default: only those that are surely the same.",
    )
    exact: bool = Field(False, description="Drop only rows that are equal but for case or spacing.")
    same: Names = Field([], description="A field in which both must have the same value.")
    keep: Literal["first", "last", "longest"] = Field("first", description="Which copy stays.")
    merge: bool = Field(False, description="Fill a kept row's blanks from the rows that go for it.")
    contained: bool = Field(
        False,
        description="With against: drop a row that holds a run of words from a row of the other "
        "source, whatever the case, spacing and punctuation.",
    )
    run_length: int = Field(
        13,
        ge=1,
        le=1000,
        description="For contained: the words in a run. A shorter row counts whole.",
    )

    @model_validator(mode="after")
    def _check_rule(self) -> Self:
        if self.exact and self.threshold:
            raise InvalidRequest("exact", "cannot be combined with threshold")
        for other in ("exact", "threshold", "same", "cluster") if self.contained else ():
            if getattr(self, other):
                raise InvalidRequest("contained", f"cannot be combined with {other}")
        if "run_length" in self.model_fields_set and not self.contained:
            raise InvalidRequest("run_length", "applies only with contained")
        return self


class ReviewOptions(_WhichColumns, CorpusOptions):
    same: Names = Field([], description="A field in which both must have the same value.")


class MatchOptions(_Judging, CorpusOptions):
    compare: Names = Field(
        [],
        description="A column to compare, or its two names, as in city=town. "
        "Default: all but the ids.",
    )
    k: int = Field(1, ge=1, le=1000, description="How many matches to give for each row.")
    min_score: float = Field(0.0, ge=0, le=1, description="The least score of a match.")
    one_to_one: bool = Field(False, description="Give no row of RIGHT to two rows of LEFT.")
    same: Names = Field(
        [], description="A field that must be equal, or its two names, as in brand=maker."
    )
    fields: Names = Field(
        [], description="A field to show, of each side that has it, or * for all."
    )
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


class _Closeness(Options):
    threshold: float = Field(gt=0, le=1, description="The least cosine of a pair, such as 0.85.")
    lsi: int | None = Field(
        None, ge=1, le=1000, description="Match in an LSI space of so many dimensions."
    )
    seed: int = Field(0, ge=0, description="For lsi.")
    recall: float = Field(
        1.0,
        gt=0,
        le=1,
        description="The share of the pairs to find. Below 1, such as 0.999, allows shared draws, "
        "which are far faster on a large corpus.",
    )

    @model_validator(mode="after")
    def _check_method(self) -> Self:
        if self.lsi and self.recall < 1:
            raise InvalidRequest("recall", "cannot be combined with lsi")
        return self


class PairsOptions(ThreadOptions, _Closeness):
    pass
