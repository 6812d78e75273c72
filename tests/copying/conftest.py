import numpy as np
import pytest

from cosieve_sources.copying import copy_without
from cosieve_sources.inputs import Input
from cosieve_sources.options import GuessingOptions


@pytest.fixture(scope="session")
def copy():
    """Writes a source without the documents at some positions, and gives the warnings."""

    def copy(source, output, dropped, **options):
        given = Input(source, GuessingOptions(compares_columns=True, **options))
        count = len(list(given.documents()))
        before = len(given.journal.summary.warnings)
        copy_without(given, ~np.isin(np.arange(count), list(dropped)), {}, output)
        return given.journal.summary.warnings[before:]

    return copy
