import subprocess
import sys
from types import ModuleType

from cosieve_engine.compiled.fingerprint import fingerprint

TABLES = "import numpy as np\nTABLE = np.array([{}])\nOFFSET = {}\n"
HELPER = """
from cosieve_engine.compiled.jit import inline
from tables import OFFSET, TABLE

@inline
def helper(i):
    return TABLE[i] + OFFSET
"""
PROGRAM = """
from cosieve_engine.compiled.jit import kernel
from helpers import helper

@kernel
def first(i):
    return helper(i)

print(first(0), sum(first.stats.cache_hits.values()))
"""


def test_a_kernel_is_compiled_again_when_what_it_imports_has_changed(tmp_path):
    (tmp_path / "helpers.py").write_text(HELPER)
    (tmp_path / "program.py").write_text(PROGRAM)

    def run(value, offset):
        (tmp_path / "tables.py").write_text(TABLES.format(value, offset))
        command = [sys.executable, "-B", "program.py"]
        return subprocess.check_output(command, cwd=tmp_path, text=True).strip()

    assert [run(1, 10), run(1, 10), run(2, 10), run(2, 20)] == ["11 0", "11 1", "12 0", "22 0"]


def test_a_helper_is_followed_through_its_module():
    def digest(offset):
        namespace = {"OFFSET": offset}
        exec("def helper(i): return i + OFFSET", namespace)
        module = ModuleType("cosieve_helpers")
        module.helper = namespace["helper"]
        namespace = {"helpers": module}
        exec("def first(i): return helpers.helper(i)", namespace)
        return fingerprint(namespace["first"])

    assert digest(1) == digest(1) != digest(2)
