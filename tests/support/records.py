"""Made-up people, for the tests of the judge."""

import numpy as np
import pandas as pd

_PARTS = "an bel cor da el fin gar hal is jo ka lin mor nel or pra ros sten tul vik"
_SYLLABLES = _PARTS.split()


def people(count, slips=False):
    """The first rows are the same whatever the count. With `slips`, each name lacks a letter."""
    rows = []
    for number in range(count):
        generator = np.random.default_rng(number)
        first, last, city = ("".join(generator.choice(_SYLLABLES, n)).title() for n in (2, 4, 2))
        born = np.datetime64("1950-01-01") + generator.integers(20_000)
        name = f"{first} {last[:3]}{last[3 + slips :]}"
        rows.append((name, str(born), city, f"{last.lower()}{number}@example.org"))
    return pd.DataFrame(rows, columns=["name", "born", "city", "email"])
