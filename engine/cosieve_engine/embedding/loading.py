"""Load the very model that an index was built with."""

import os
import threading
from functools import lru_cache
from pathlib import Path

from cosieve_engine.embedding.encoder import Encoder
from cosieve_engine.embedding.files import NETWORKS, find_model, full_name
from cosieve_engine.embedding.pooling import stated_pooling
from cosieve_engine.errors import ModelError
from cosieve_engine.storage.manifest import SentenceModel

_VARIABLE = "COSIEVE_MODEL"
_ADVICE = (
    f"set {_VARIABLE} to a folder with the model that the index was built with, or build it "
    "again; `like` and rerank=false need no model"
)
_loading = threading.Lock()


def choose_model(given: str | None) -> SentenceModel:
    """Find the sentence model that a new index is to use."""
    name = full_name(given)
    files = next(find_model(name))
    pooling = stated_pooling(files.folder, name)
    return SentenceModel(
        name=name,
        revision=None if Path(name).is_absolute() else files.folder.name,
        sha256=files.checksum(),
        dimensions=Encoder(files, pooling).dimensions,
        network=files.network,
        pooling=pooling,
    )


def encoder_for(model: SentenceModel) -> Encoder:
    with _loading:
        return _checked(model, os.environ.get(_VARIABLE) or None)


@lru_cache(2)
def _checked(model: SentenceModel, elsewhere: str | None) -> Encoder:
    name = full_name(elsewhere) if elsewhere else model.name
    # In another folder the same file may have another name, so there the checksum tells it.
    networks = [model.network] if model.network and not elsewhere else NETWORKS
    try:
        found = find_model(name, None if elsewhere else model.revision, networks)
        if not (files := next((one for one in found if one.checksum() == model.sha256), None)):
            raise ModelError(f"the model {name} differs from the index's, by its checksum")
    except ModelError as error:
        raise ModelError(f"{error}; {_ADVICE}") from None
    return Encoder(files, model.pooling)
