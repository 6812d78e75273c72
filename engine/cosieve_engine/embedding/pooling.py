"""How a model makes one vector of its tokens' vectors, as sentence-transformers describes it."""

import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

from cosieve_engine.errors import ModelError
from cosieve_engine.storage.manifest import Pooling

POOLING_FILE, MODULES_FILE = "1_Pooling/config.json", "modules.json"
POOLINGS: dict[Pooling, Callable[[Any], Any]] = {
    "mean": lambda tokens: tokens.mean(axis=0),
    "cls": lambda tokens: tokens[0],
    "lasttoken": lambda tokens: tokens[-1],
    "max": lambda tokens: tokens.max(axis=0),
}
_FLAG = "pooling_mode_"
_HARMLESS_MODULES = ("Transformer", "Pooling", "Normalize")


def stated_pooling(folder: Path, name: str) -> Pooling:
    """Refuses a model whose vectors would come out other than its makers meant."""
    try:
        modules = [
            module["type"].rpartition(".")[2] for module in _read(folder / MODULES_FILE) or ()
        ]
        settings = _read(folder / POOLING_FILE) or {}
        flagged = [key for key, is_on in settings.items() if is_on and key.startswith(_FLAG)]
        stated = settings.get("pooling_mode") or [key.removeprefix(_FLAG) for key in flagged]
        modes = [_short(mode) for mode in ([stated] if isinstance(stated, str) else stated)]
    except (ValueError, TypeError, KeyError, AttributeError):
        raise ModelError(
            f"the model {name} has a {POOLING_FILE} or a {MODULES_FILE} that cannot be read"
        ) from None
    if other := next((kind for kind in modules if kind not in _HARMLESS_MODULES), None):
        raise ModelError(f"the model {name} has a {other[:80]} module, which Cosieve cannot run")
    if len(modes) > 1 or (modes and modes[0] not in POOLINGS):
        raise ModelError(
            f"the model {name} pools its tokens by {' and '.join(modes)[:200]}; "
            f"Cosieve can pool by one of {', '.join(POOLINGS)}"
        )
    return cast(Pooling, modes[0] if modes else "mean")


def pooling_of_version_2(folder: Path) -> Pooling:
    """Such an index's vectors were made by this rule, whatever the model meant."""
    with suppress(ValueError, AttributeError):
        if _read(folder / POOLING_FILE).get("pooling_mode_cls_token"):
            return "cls"
    return "mean"


def _short(mode: str) -> str:
    """Only a vector's direction counts, so it is all one what the sum is divided by."""
    return mode.removesuffix("_tokens").removesuffix("_token").replace("mean_sqrt_len", "mean")


def _read(path: Path) -> Any:
    with suppress(OSError):
        return json.loads(path.read_bytes())
