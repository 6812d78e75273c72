"""An index that the caller need not name a folder for."""

import re
from collections.abc import Mapping
from numbers import Integral
from typing import Any

from cosieve_engine.errors import InputError, InvalidRequest
from cosieve_engine.ids import id_as_text
from cosieve_engine.progress import Progress
from cosieve_engine.search.options import validated
from cosieve_indexer.linking.options import Reading
from cosieve_indexer.linking.sides import Side, paths_of, stand_in_id
from cosieve_indexer.operations.rebuild import rebuild
from cosieve_indexer.operations.scratch import ScratchFolder
from cosieve_indexer.options import BuildOptions, ReadOptions
from cosieve_indexer.readers import AlreadyRead
from cosieve_indexer.readers.matrices import is_matrix
from cosieve_indexer.summary import Summary


def build_temporary(
    documents: Any, options: Mapping[str, Any], progress: Progress
) -> tuple[ScratchFolder, dict[str, Any]]:
    """Also returns the ids that were given in other types than text, by their text."""
    chosen, folder, side = validated(BuildOptions, options), ScratchFolder(), None
    if chosen.cluster:
        raise InvalidRequest("cluster", "needs a folder that the workers share; call build()")
    if not (is_matrix(documents) or paths_of(documents)):
        reading = Reading(**chosen.model_dump(include={*ReadOptions.model_fields}))
        side = Side(documents, reading, progress)
        documents = AlreadyRead(side.documents())
    try:
        rebuild(documents, folder.path, chosen, Summary(), progress)
    except InputError as error:
        if side and _has_repeated_labels_as_ids(side):
            advice = "the row labels are the ids, and reset_index(drop=True) makes them distinct"
            raise InputError(f"{error}; {advice}") from None
        raise
    return folder, _labels(side) if side else {}


class _WholeNumbers(dict[str, Any]):
    """Where all ids were integers, so are those of the documents that are added later."""

    def get(self, id: str, default: Any = None) -> Any:
        if id not in self and re.fullmatch("0|-?[1-9][0-9]{0,17}", id):
            return int(id)
        return super().get(id, default)


def _labels(side: Side) -> dict[str, Any]:
    labels = {
        stand_in_id(position) if id is None else id_as_text(id): id
        for id, position in zip(side.ids, side.positions, strict=True)
        if not isinstance(id, str)
    }
    are_whole = all(isinstance(id, Integral | None) for id in side.ids)
    return _WholeNumbers(labels) if are_whole else labels


def _has_repeated_labels_as_ids(side: Side) -> bool:
    labels = side.source.index if hasattr(side.source, "iloc") else None
    return labels is not None and not labels.is_unique and side.ids == labels.tolist()
