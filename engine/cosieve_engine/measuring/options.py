"""The options of `topics` and `accuracy`, for the library and the command line alike."""

from typing import Literal

from pydantic import ConfigDict, Field

from cosieve_engine.options import Options
from cosieve_engine.search.options import SAMPLES_HELP


class _Options(Options):
    model_config = ConfigDict(coerce_numbers_to_str=True)


class TopicsOptions(_Options):
    count: int = Field(20, ge=1, le=1000, description="How many topics to find.")
    method: Literal["nmf", "lsi"] = Field("nmf", description="NMF, or LSI by LinearTimeSVD.")
    top_terms: int = Field(8, ge=1, le=1000, description="How many terms to give for each topic.")
    seed: int = Field(0, ge=0, lt=2**32, description="For the factors and the draws.")


class AccuracyOptions(_Options):
    k: int | None = Field(
        None, ge=1, le=1000, description="How many hits to judge. Default: 1, 2, 3, 5 and 10."
    )
    l: int | None = Field(
        None, ge=1, le=10_000, description="The size of a k_of_l set. Default: 2.5 k, at least 25."
    )
    runs: int = Field(100, ge=1, le=100_000, description="How many searches each figure rests on.")
    query: str | None = Field(None, description="One text for all runs. Default: random documents.")
    like: str | None = Field(None, description="One document for all runs.")
    samples: int | None = Field(None, ge=1, le=10**9, description=f"For the table. {SAMPLES_HELP}")
    draws: Literal["shared", "independent"] = Field(
        "shared", description="independent is the paper's, and slow on a large index."
    )
    seed: int = Field(0, ge=0, description="For the queries and the draws.")
