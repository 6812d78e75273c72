"""Find a model's files, in a folder or on the Hugging Face hub."""

import hashlib
import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from cosieve_engine.embedding.pooling import MODULES_FILE, POOLING_FILE
from cosieve_engine.errors import ModelError
from cosieve_engine.extras import require

DEFAULT_MODEL = "Xenova/all-MiniLM-L6-v2"
# The quantised form first: it is a quarter of the size, and faster on a processor.
NETWORKS = ("onnx/model_quantized.onnx", "model_quantized.onnx", "onnx/model.onnx", "model.onnx")
_TOKENIZER = "tokenizer.json"
_HUB_NAME = re.compile(r"\w[\w.-]*/[\w.-]+")


class ModelFiles(NamedTuple):
    folder: Path
    network: str

    @property
    def tokenizer(self) -> Path:
        return self.folder / _TOKENIZER

    def checksum(self) -> str:
        digest = hashlib.sha256()
        for path in (self.folder / self.network, self.tokenizer):
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        return digest.hexdigest()


def full_name(model: str | None) -> str:
    """As an index records it: a name on the hub, or the absolute path of a folder."""
    if model is None or (model == DEFAULT_MODEL.partition("/")[2] and not Path(model).is_dir()):
        return DEFAULT_MODEL
    return str(Path(model).absolute()) if Path(model).is_dir() else model


def find_model(
    name: str, revision: str | None = None, networks: Sequence[str] = NETWORKS
) -> Iterator[ModelFiles]:
    """The model with each of these networks that it has, and at least one.

    A file on the hub is fetched only when its turn comes, and only if the hub's cache lacks it.
    """
    if Path(name).is_absolute() or not _HUB_NAME.fullmatch(name):
        if not Path(name).is_dir():
            hint = (
                "" if Path(name).is_absolute() else f"; a name on the hub is like {DEFAULT_MODEL}"
            )
            raise ModelError(f"the model's folder {name} does not exist{hint}")
        if not (found := _in_folder(Path(name), networks)):
            raise _lacks_files(name, networks)
        yield from found
        return
    hub, found = require("huggingface_hub", "embeddings", "a model"), []
    with suppress(OSError, ValueError):
        cached = hub.hf_hub_download(name, _TOKENIZER, revision=revision, local_files_only=True)
        found = _in_folder(Path(cached).parent, networks)
    yield from found
    with _fetching(name):
        offered = hub.list_repo_files(name, revision=revision)
    if _TOKENIZER not in offered or {*offered}.isdisjoint(networks):
        raise _lacks_files(name, networks)
    for network in networks:
        if network in offered and all(network != files.network for files in found):
            logging.getLogger("cosieve").warning(
                "Downloading the model %s, which happens once.", name
            )
            # The network comes last, because its presence says that the download is complete.
            wanted = (_TOKENIZER, POOLING_FILE, MODULES_FILE, f"{network}_data", network)
            with _fetching(name):
                paths = [
                    hub.hf_hub_download(name, file, revision=revision)
                    for file in wanted
                    if file in offered
                ]
            yield ModelFiles(Path(paths[0]).parent, network)


@contextmanager
def _fetching(name: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # The client raises its own errors and those of its HTTP library.
        reason = str(error).strip().partition("\n")[0][:200] or type(error).__name__
        raise ModelError(f"cannot fetch the model {name} from huggingface.co: {reason}") from None


def _in_folder(folder: Path, networks: Sequence[str]) -> list[ModelFiles]:
    present = [ModelFiles(folder, file) for file in networks if (folder / file).is_file()]
    return present if (folder / _TOKENIZER).is_file() else []


def _lacks_files(name: str, networks: Sequence[str]) -> ModelError:
    wanted = networks[0] if len(networks) == 1 else "model.onnx or onnx/model.onnx"
    return ModelError(f"the model {name} must have {_TOKENIZER}, and {wanted}")
