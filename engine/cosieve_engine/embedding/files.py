"""Find a model's files, in a folder or on the Hugging Face hub."""

import hashlib
import json
import logging
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from cosieve_engine.errors import ModelError
from cosieve_engine.extras import require

DEFAULT_MODEL = "Xenova/all-MiniLM-L6-v2"
# The quantised form first: it is a quarter of the size, and faster on a processor.
_NETWORKS = ["onnx/model_quantized.onnx", "model_quantized.onnx", "onnx/model.onnx", "model.onnx"]
_TOKENIZER = "tokenizer.json"
_POOLING = "1_Pooling/config.json"
_HUB_NAME = re.compile(r"\w[\w.-]*/[\w.-]+")


class ModelFiles(NamedTuple):
    network: Path
    tokenizer: Path
    pools_first_token: bool

    def checksum(self) -> str:
        digest = hashlib.sha256()
        for path in (self.network, self.tokenizer):
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        return digest.hexdigest()


def full_name(model: str | None) -> str:
    """As an index records it: a name on the hub, or the absolute path of a folder."""
    if model is None or (model == DEFAULT_MODEL.partition("/")[2] and not Path(model).is_dir()):
        return DEFAULT_MODEL
    return str(Path(model).absolute()) if Path(model).is_dir() else model


def find_model(name: str, revision: str | None = None) -> ModelFiles:
    """A model on the hub is fetched once, and then read from the hub client's own cache."""
    if Path(name).is_absolute() or not _HUB_NAME.fullmatch(name):
        if not Path(name).is_dir():
            hint = (
                "" if Path(name).is_absolute() else f"; a name on the hub is like {DEFAULT_MODEL}"
            )
            raise ModelError(f"the model's folder {name} does not exist{hint}")
        return _in_folder(Path(name), name)
    hub = require("huggingface_hub", "embeddings", "a model")
    with suppress(ModelError, OSError, ValueError):
        cached = hub.hf_hub_download(name, _TOKENIZER, revision=revision, local_files_only=True)
        return _in_folder(Path(cached).parent, name)
    try:
        return _in_folder(_download(hub, name, revision), name)
    except ModelError:
        raise
    except Exception as error:  # The client raises its own errors and those of its HTTP library.
        reason = str(error).strip().partition("\n")[0][:200] or type(error).__name__
        raise ModelError(f"cannot fetch the model {name} from huggingface.co: {reason}") from None


def _download(hub: Any, name: str, revision: str | None) -> Path:
    offered = hub.list_repo_files(name, revision=revision)
    network = next((file for file in _NETWORKS if file in offered), None)
    if network is None or _TOKENIZER not in offered:
        raise _lacks_files(name)
    logging.getLogger("cosieve").warning("Downloading the model %s, which happens once.", name)
    # The tokenizer comes last, because its presence says that the download is complete.
    wanted = [
        file for file in (network, f"{network}_data", _POOLING, _TOKENIZER) if file in offered
    ]
    paths = [hub.hf_hub_download(name, file, revision=revision) for file in wanted]
    return Path(paths[-1]).parent


def _in_folder(folder: Path, name: str) -> ModelFiles:
    network = next((folder / file for file in _NETWORKS if (folder / file).is_file()), None)
    if network is None or not (folder / _TOKENIZER).is_file():
        raise _lacks_files(name)
    pools_first_token = False
    with suppress(OSError, ValueError, AttributeError):
        pools_first_token = bool(
            json.loads((folder / _POOLING).read_bytes()).get("pooling_mode_cls_token")
        )
    return ModelFiles(network, folder / _TOKENIZER, pools_first_token)


def _lacks_files(name: str) -> ModelError:
    return ModelError(f"the model {name} must have {_TOKENIZER}, and model.onnx or onnx/model.onnx")
