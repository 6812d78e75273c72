"""An index that the caller need not name a folder for."""

import re
from collections.abc import Mapping
from numbers import Integral
from typing import Any

from cosieve_engine.errors import InputError, InvalidRequest
from cosieve_engine.ids import id_as_text
from cosieve_engine.options import validated
from cosieve_engine.progress import Progress
from cosieve_engine.scratch import ScratchFolder
from cosieve_indexer.operations.rebuild import rebuild
from cosieve_indexer.options import BuildOptions
from cosieve_indexer.summary import Summary
from cosieve_sources.inputs import Input, paths_of, stand_in_id
from cosieve_sources.matrices import is_matrix
from cosieve_sources.options import GuessingOptions, ReadOptions
from cosieve_sources.reading import AlreadyRead


def build_temporary(
    documents: Any, options: Mapping[str, Any], progress: Progress
) -> tuple[ScratchFolder, dict[str, Any]]:
    """Also returns the ids that were given in other types than text, by their text."""
    chosen, folder, given = validated(BuildOptions, options), ScratchFolder(), None
    if chosen.cluster:
        raise InvalidRequest("cluster", "needs a folder that the workers share; call build()")
    if not (is_matrix(documents) or paths_of(documents)):
        reading = GuessingOptions(**chosen.model_dump(include={*ReadOptions.model_fields}))
        given = Input(documents, reading, progress=progress)
        documents = AlreadyRead(given.documents())
    try:
        rebuild(documents, folder.path, chosen, Summary(), progress)
    except InputError as error:
        if given and _has_repeated_labels_as_ids(given):
            advice = "the row labels are the ids, and reset_index(drop=True) makes them distinct"
            raise InputError(f"{error}; {advice}") from None
        raise
    return folder, _labels(given) if given else {}


class _WholeNumbers(dict[str, Any]):
    """Where all ids were integers, so are those of the documents that are added later."""

    def get(self, id: str, default: Any = None) -> Any:
        if id not in self and re.fullmatch("0|-?[1-9][0-9]{0,17}", id):
            return int(id)
        return super().get(id, default)


def _labels(given: Input) -> dict[str, Any]:
    labels = {
        stand_in_id(position) if id is None else id_as_text(id): id
        for id, position in zip(given.ids, given.positions, strict=True)
        if not isinstance(id, str)
    }
    are_whole = all(isinstance(id, Integral | None) for id in given.ids)
    return _WholeNumbers(labels) if are_whole else labels


def _has_repeated_labels_as_ids(given: Input) -> bool:
    labels = given.source.index if hasattr(given.source, "iloc") else None
    return labels is not None and not labels.is_unique and given.ids == labels.tolist()
