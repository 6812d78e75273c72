"""What `--preset` chooses. An index stores the outcome, so a later release may improve one."""

from typing import Literal, NamedTuple

PresetName = Literal["classic", "text", "names"]
SignalWeights = dict[str, tuple[float, float]]
"""Each signal's weight for the shortest queries, and for the longest."""


class Preset(NamedTuple):
    steps: tuple[str, ...]
    """The steps of analysis, by their names in `analysis.steps`."""
    counts_titles: bool
    corrects_spelling: bool
    signals: SignalWeights
    """Of the second stage. The weights were chosen on all of `benchmarks.relevance` together."""


EMBEDDING_WEIGHTS = (0.9, 0.65)

PRESETS: dict[PresetName, Preset] = {
    "classic": Preset(
        steps=("signs", "fold", "reading_aids", "words", "stop_words", "snowball"),
        counts_titles=False,
        corrects_spelling=False,
        signals={},
    ),
    "text": Preset(
        steps=(
            *("markup", "replies", "closings", "technical"),
            *("signs", "fold", "plain_letters", "words", "stop_words", "snowball"),
        ),
        counts_titles=True,
        corrects_spelling=True,
        signals={"cosine": (0.1, 0.8), "bm25": (0.65, 0.15), "topics": (0.25, 0.05)},
    ),
    "names": Preset(
        steps=("markup", "plain_names", "grams"),
        counts_titles=True,
        corrects_spelling=False,
        signals={"cosine": (0.6, 0.6), "bm25": (0.4, 0.4)},
    ),
}
