"""Write what the second stage needs, from a generation whose rows are written."""

from functools import partial

import numpy as np

from cosieve_engine import signals
from cosieve_engine.compiled.jit import F32, F64, I8, kernel
from cosieve_engine.compiled.strings import batches
from cosieve_engine.parallel import in_parallel
from cosieve_engine.progress import Progress
from cosieve_engine.storage.manifest import Manifest, StoredFile
from cosieve_engine.storage.rows import SparseRows, read_rows
from cosieve_engine.storage.signals import open_corpus_signals, table_arrays
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_engine.weighting import occurrences
from cosieve_indexer.options import WriteOptions
from cosieve_indexer.signals.embeddings import Embedder
from cosieve_indexer.writing.files import Folder


def with_signals(
    folder: Folder, snapshot: Snapshot, options: WriteOptions, progress: Progress
) -> Manifest:
    progress("Ranking", 0, None)
    corpus, embedder = write_corpus_signals(folder, snapshot), Embedder(snapshot, options, progress)
    numbers = range(len(snapshot.stored_shards))
    embedder.expect(numbers)
    files = [write_shard_signals(folder, snapshot, n, corpus, embedder, options) for n in numbers]
    return with_signal_files(snapshot.manifest, corpus, files)


def with_signal_files(manifest: Manifest, corpus: StoredFile, files: list[StoredFile]) -> Manifest:
    shards = [
        s.model_copy(update={"signals": f}) for s, f in zip(manifest.shards, files, strict=True)
    ]
    return manifest.model_copy(update={"signals": corpus, "shards": shards})


def write_corpus_signals(folder: Folder, snapshot: Snapshot) -> StoredFile:
    blend, file = snapshot.manifest.settings.blend, folder.create("signals")
    total = sum(_lengths(snapshot, number).sum() for number in range(len(snapshot.stored_shards)))
    file.array("mean_length", np.array([total / snapshot.size if total else 1.0]))
    for signal, table in signals.learned(snapshot, blend.weights if blend else ()).items():
        for name, array in table_arrays(signal, table).items():
            file.array(name, array)
    return file.finish()


def write_shard_signals(
    folder: Folder,
    snapshot: Snapshot,
    number: int,
    corpus: StoredFile,
    embedder: Embedder,
    options: WriteOptions,
) -> StoredFile:
    shard, file = snapshot.stored_shards[number], folder.create("signals")
    scales = np.stack([1 / shard.rows.factors, _lengths(snapshot, number)], axis=1)
    file.array("scales", scales[shard.columns.document_of_slot].astype(np.float32))
    for name, table in open_corpus_signals(folder.open(corpus)).tables.items():
        file.array(name, np.zeros(0, np.int8))
        pieces = batches(shard.rows.starts, 0, shard.size)
        work = partial(_stored, snapshot, number, name, table)
        for some in in_parallel(work, pieces, options.workers):
            file.array(name, some)
    embedder.write(file, number)
    return file.finish()


def _stored(snapshot: Snapshot, number: int, name: str, table: F32, span: tuple[int, int]) -> I8:
    shard = snapshot.stored_shards[number]
    weights = read_rows(shard.rows, *span, shard.term_factors, weigh=True)
    snapshot.files[shard.entry.rows.name].release()
    return signals.stored(name, table, weights)


def _lengths(snapshot: Snapshot, number: int) -> F64:
    """Whole numbers, so that their sum does not depend on the order of the documents."""
    shard = snapshot.stored_shards[number]
    lengths = np.zeros(shard.size)
    for start, stop in batches(shard.rows.starts, 0, shard.size):
        counts = read_rows(shard.rows, start, stop, shard.term_factors, weigh=False)
        _add_occurrences(snapshot.scheme, counts, lengths[start:stop])
        snapshot.files[shard.entry.rows.name].release()
    return np.rint(lengths)


@kernel
def _add_occurrences(scheme: int, counts: SparseRows, lengths: F64) -> None:
    for row in range(len(lengths)):
        for count in counts.values[counts.starts[row] : counts.starts[row + 1]]:
            lengths[row] += occurrences(scheme, count)
