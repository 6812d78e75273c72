"""Compile the kernels while the wheel is built, so that the first run does not have to.

They fit this processor, this Python and this Numba. Anywhere else they are passed over, and
compiled on first use, as they are if this step fails. COSIEVE_PRECOMPILE=0 leaves it out.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_PREBUILT = "cosieve_engine/compiled/prebuilt"
_NEEDED = {
    "bm25s", "filelock", "numba", "numpy", "orjson", "pydantic", "pystemmer", "rapidfuzz",
    "regex", "scipy", "selectolax", "stopwordsiso", "webencodings", "zstandard",
}  # fmt: skip
_IS_WANTED = os.environ.get("COSIEVE_PRECOMPILE") != "0"


class Precompile(BuildHookInterface):
    def dependencies(self) -> list[str]:
        listed = self.metadata.core.dependencies if _IS_WANTED else []
        return [
            requirement for requirement in listed if re.split(r"[^\w-]", requirement)[0] in _NEEDED
        ]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="cosieve-kernels-")
        if not _IS_WANTED:
            return
        root, kernels = Path(self.root), Path(self._scratch.name, "prebuilt")
        folders = [root / name for name in (".", "engine", "sources", "indexer", "linking", "cli")]
        path = os.pathsep.join(filter(None, [*map(str, folders), os.environ.get("PYTHONPATH")]))
        variables = {"PYTHONPATH": path, "COSIEVE_COLLECT_KERNELS": str(kernels)}
        command = [sys.executable, "-B", "-m", "cosieve_cli.precompile"]
        if subprocess.run(command, env=os.environ | variables, cwd=self._scratch.name).returncode:
            self.app.display_warning("Some kernels will be compiled on first use instead.")
        if not kernels.exists():
            return
        if version == "editable":
            shutil.rmtree(root / "engine" / _PREBUILT, ignore_errors=True)
            shutil.copytree(kernels, root / "engine" / _PREBUILT)
        else:
            build_data["force_include"][str(kernels)] = _PREBUILT

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
