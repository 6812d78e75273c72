"""Turn a text into a vector."""

import json
from typing import Any

import numpy as np

from cosieve_engine.compiled.jit import I8
from cosieve_engine.embedding.files import ModelFiles
from cosieve_engine.embedding.pooling import POOLINGS, pooling_of_version_2
from cosieve_engine.errors import ModelError
from cosieve_engine.extras import require
from cosieve_engine.storage.manifest import Pooling

_MOST_TOKENS = 256  # What all-MiniLM-L6-v2 and its kin are meant for.
_MOST_CHARACTERS = 10 * _MOST_TOKENS


def embedded_text(title: str, text: str) -> str:
    """All that the model sees of a document or a query, whose parts have been cleaned."""
    return f"{title}\n{text[:_MOST_CHARACTERS]}".strip()[:_MOST_CHARACTERS]


class Encoder:
    """Safe to share between threads, each of which keeps one core busy."""

    def __init__(self, files: ModelFiles, pooling: Pooling | None) -> None:
        """Without `pooling`, it works as it did for version 2 of the format."""
        runtime = require("onnxruntime", "embeddings", "a model")
        tokenizers = require("tokenizers", "embeddings", "a model")
        options = runtime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = 1, 4
        network, self._gives_positions = files.folder / files.network, pooling is not None
        self._pool = POOLINGS[pooling or pooling_of_version_2(files.folder)]
        try:
            providers = ["CPUExecutionProvider"]
            self._session = runtime.InferenceSession(network, options, providers=providers)
            self._inputs = [one.name for one in self._session.get_inputs()]
            self._tokenizer = _tokenizer(tokenizers, files)
            self.dimensions = len(self._pooled("a trial"))
        except Exception as error:  # Both libraries raise plain exceptions.
            reason = str(error).strip().partition("\n")[0][:200]
            raise ModelError(f"cannot run the model {network}: {reason}") from None

    def encode(self, text: str) -> I8:
        """Only the direction counts, so it is scaled to fill a byte. No text gives zeros.

        Texts are never batched: a quantised model would let a batch's others change the result.
        """
        if not text:
            return np.zeros(self.dimensions, np.int8)
        vector = self._pooled(text.encode(errors="replace").decode())
        return np.asarray(np.rint(vector * (127 / max(np.abs(vector).max(), 1e-30))), np.int8)

    def _pooled(self, text: str) -> Any:
        ids = np.array([self._tokenizer.encode(text).ids], np.int64)
        known = {"input_ids": ids, "attention_mask": np.ones_like(ids)}
        if self._gives_positions:
            known["position_ids"] = np.arange(ids.size, dtype=np.int64)[None]
        inputs = {name: known.get(name, np.zeros_like(ids)) for name in self._inputs}
        [output] = self._session.run(None, inputs)[0]
        return output if output.ndim == 1 else self._pool(output)  # Some networks pool themselves.


def _tokenizer(tokenizers: Any, files: ModelFiles) -> Any:
    """The settings go through the file's own JSON, which versions 0 and 1 read alike."""
    settings = json.loads(files.tokenizer.read_bytes())
    truncation = {"direction": "Right", "strategy": "LongestFirst", "stride": 0}
    settings |= {"padding": None, "truncation": truncation | {"max_length": _MOST_TOKENS}}
    tokenizer = tokenizers.Tokenizer.from_str(json.dumps(settings))
    return tokenizer.compile() if hasattr(tokenizer, "compile") else tokenizer
