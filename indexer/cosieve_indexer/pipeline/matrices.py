"""A ready matrix as a segment: its weights stand where a text's counts would."""

import numpy as np

from cosieve_engine.compiled.strings import batches, pack, pack_texts
from cosieve_engine.storage.rows import SparseRows
from cosieve_engine.weighting import GIVEN
from cosieve_indexer.pipeline.segment_writer import finish_segment, labels_of, open_segment
from cosieve_indexer.segment import Segment
from cosieve_indexer.writing.files import Folder
from cosieve_indexer.writing.row_writer import RowWriter
from cosieve_indexer.writing.texts import TextWriter
from cosieve_sources.documents import Document, Place
from cosieve_sources.matrices import NamedMatrix


def ingest_matrix(matrix: NamedMatrix, folder: Folder) -> list[Segment]:
    if not matrix.ids:
        return []
    file, store, labels = folder.scratch(), TextWriter(folder), []
    writer, starts = RowWriter(file, 0, GIVEN), matrix.rows.indptr.astype(np.int64)
    for first, last in batches(starts, 0, len(matrix.ids)):
        entries = slice(starts[first], starts[last])
        terms, values = matrix.rows.indices[entries].astype(np.uint32), matrix.rows.data[entries]
        batch = SparseRows(starts[first : last + 1] - starts[first], terms, values)
        writer.append(writer.pack(batch, sort=False)[0])
        documents = [Document(id, "", "", {}, Place()) for id in matrix.ids[first:last]]
        labels.append(
            labels_of(documents, store.write([document.line() for document in documents]))
        )
    no_chunks = pack([]), np.zeros(0, np.uint32)
    writer.finish()
    file.strings("terms", pack_texts(matrix.terms))
    stored = finish_segment(file, no_chunks, labels)
    return [open_segment(folder.open(stored), store.finish(), count_bits=0)]
