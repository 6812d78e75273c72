import os
import subprocess
import sys

import pytest

from tests.support.corpora import ROOT


@pytest.mark.parametrize(
    "program", sorted(ROOT.glob("tests/fixtures/programs/*.py")), ids=os.path.basename
)
def test_it_prints_what_it_printed_then(program, tmp_path):
    command = [sys.executable, program, ROOT / "corpora"]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert printed == program.with_suffix(".txt").read_text()
