"""The manifest: the one file that says which others make up the index, and with what settings."""

import hashlib
import json
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from cosieve_engine.analysis.analyzer import Analyzer
from cosieve_engine.analysis.steps import VERSION_1_STEPS
from cosieve_engine.errors import DamagedIndex, StorageError
from cosieve_engine.presets import SignalWeights
from cosieve_engine.storage.layout import FORMAT_NAME, MANIFEST_NAME
from cosieve_engine.weighting import Weighting

FORMAT_VERSION = 3


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class StoredFile(_Part):
    name: str
    size: int
    sha256: str
    arrays: dict[str, tuple[str, int, int]] = {}
    """Each array's NumPy type, byte offset and length."""
    unpacked: int = 0
    """For text: the bytes of all the lines in it, whether or not a document still has them."""


class Analysis(_Part):
    """All that decides how this index turns text into terms."""

    steps: list[str]
    language: str
    stop_words: list[str]
    versions: dict[str, str]
    """Of the libraries that made the stored terms. Version 1 of the format did not record them."""

    def analyzer(self) -> Analyzer:
        return Analyzer(self.language, self.stop_words, self.steps)


class FieldSignal(_Part):
    """Whether two documents share a value of a field or, with `days`, how near their dates are."""

    field: str
    days: float | None = Field(None, gt=0)
    """The distance at which nearness has fallen from 1 to a half."""
    weight: float = Field(ge=0)

    @property
    def name(self) -> str:
        return f"{self.field} within {self.days:g} days" if self.days else f"same {self.field}"


class Blend(_Part):
    """How the second stage weighs its signals."""

    weights: SignalWeights
    fields: list[FieldSignal] = []
    depth: int = Field(ge=1)
    """How many of the first stage's best it reranks."""
    is_tuned: bool = False


class Confidence(_Part):
    """A logistic model for the hits of a `document`."""

    constant: float
    weights: dict[str, float]
    date: str | None = None
    """The field that says when a document was filed."""
    usual_age: float = 0.0
    """It is taken from the feature `age`, so that 0 can stand for a missing date."""
    fields: list[str] = []
    """Those whose equal values are features."""


Pooling = Literal["mean", "cls", "lasttoken", "max"]


class SentenceModel(_Part):
    name: str
    revision: str | None
    """Its commit on the hub."""
    sha256: str
    dimensions: int
    network: str | None = None
    """The ONNX file, within the model's folder."""
    pooling: Pooling | None = None
    """Version 2 of the format recorded neither of these."""


class IndexSettings(_Part):
    preset: str = "classic"
    weighting: Weighting
    analysis: Analysis
    min_df: int | float
    max_df: int | float
    shards: int
    columns: dict[str, str | list[str]] = {}
    """The columns that the build was told to take, for `add` to take too."""
    corrects_spelling: bool = False
    blend: Blend | None = None
    model: SentenceModel | None = None
    confidence: Confidence | None = None
    passage_size: int | None = None
    """If documents are cut into passages: the characters that one may have."""


class Plan(NamedTuple):
    """How much the first round of a search reads and rescores, and when it needs another."""

    read_share: float
    """The share to read of the entries in the query's columns."""
    candidates: int
    exact_below: int
    """With fewer entries than this, reading them all costs no more."""
    highest_risk: float = 1.0
    """See `search.kernels.risk`. Version 1 of the format did not measure it."""


READ_EVERYTHING = Plan(1.0, 0, 0)


class Budgets(_Part):
    """What the sieve must spend. `plans[length][k][recall]` is indexed by the three lists."""

    query_lengths: list[int] = []
    ks: list[int] = []
    recalls: list[float] = []
    plans: list[list[list[Plan]]] = []
    changes: int = 0
    """Documents added or removed since the plans were measured."""


class ShardEntry(_Part):
    size: int
    count_bits: int = Field(ge=0, le=8)
    weight_bits: int
    has_negative_weights: bool
    rows: StoredFile
    columns: StoredFile
    documents: StoredFile
    signals: StoredFile | None = None
    budgets: Budgets = Budgets()


class Manifest(_Part):
    version: int = FORMAT_VERSION
    generation: int
    settings: IndexSettings
    terms: int
    """The searchable terms. They come first in the vocabulary; the rest are masked."""
    vocabulary: StoredFile
    shards: list[ShardEntry]
    texts: list[StoredFile]
    signals: StoredFile | None = None
    """What the second stage knows of the whole corpus."""
    sources: StoredFile | None = None
    """What the index was built from, for `sync`."""
    changes: str | None = None
    """The name of the file of waiting changes. It is the only one that is written to again."""
    copied_changes: int | None = None
    """In a backup: how many changes waited when it was made. More mean that it was written to."""

    def files(self) -> list[StoredFile]:
        """The files that never change, which are all but the log."""
        shard_files = [file for s in self.shards for file in (s.rows, s.columns, s.documents)]
        optional = (self.signals, *(shard.signals for shard in self.shards), self.sources)
        files = (self.vocabulary, *shard_files, *filter(None, optional), *self.texts)
        return list({file.name: file for file in files}.values())

    def names(self) -> set[str]:
        return {file.name for file in self.files()} | set(filter(None, [self.changes]))

    def checksum(self) -> str:
        """Tells this generation from any other, of whatever index."""
        return hashlib.sha256(self.encode()).hexdigest()

    def encode(self) -> bytes:
        content = {"format": FORMAT_NAME} | self.model_dump(mode="json")
        lines = [
            f"{json.dumps(key)}: {json.dumps(value)}"
            for key, value in (content | {"sha256": _checksum(content)}).items()
        ]
        return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST_NAME
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        if folder.is_dir() and any(folder.glob("vocabulary-*.cosieve")):
            raise DamagedIndex(f"{path} is missing") from None
        problem = "is not a Cosieve index" if folder.exists() else "does not exist"
        raise StorageError(f"{folder} {problem}; `cosieve index` builds one") from None
    except OSError as error:
        raise StorageError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError):
        raise DamagedIndex(f"{path} is damaged: it is not valid JSON") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT_NAME:
        raise StorageError(f"{folder} is not a Cosieve index: its {MANIFEST_NAME} is not ours")
    version = content.get("version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise StorageError(
            f"{folder} is in format version {version}, and this Cosieve reads up to version "
            f"{FORMAT_VERSION}: upgrade Cosieve to open it"
        )
    if content.pop("sha256", None) != _checksum(content):
        raise DamagedIndex(f"{path} is damaged: its checksum does not match")
    try:
        return Manifest.model_validate(_from_version_1(content) if version == 1 else content)
    except ValidationError as error:
        place = ".".join(map(str, error.errors()[0]["loc"]))
        raise DamagedIndex(f"{path} is damaged: {place} is missing or wrong") from None


def _from_version_1(content: dict[str, Any]) -> dict[str, Any]:
    """It had one analysis, and kept its language and stop words among the other settings."""
    settings = content["settings"] if isinstance(content.get("settings"), dict) else {}
    if "analysis" in settings:  # A copy, whose manifest a later release wrote.
        return content
    analysis = {name: settings.get(name) for name in ("language", "stop_words")}
    analysis |= {"steps": VERSION_1_STEPS, "versions": {}}
    return content | {"settings": settings | {"analysis": analysis}}


def _checksum(content: dict[str, Any]) -> str:
    canonical = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(canonical.encode()).hexdigest()
