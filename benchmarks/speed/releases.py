"""Runs this checkout or an earlier commit, on the same interpreter and libraries."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest.mock import patch

from benchmarks.speed.series import HISTORY, STEP
from exporter.monitors.refits import Cadence
from tests.support.shared import ROOT


@dataclass(frozen=True)
class Release:
    folder: Path = ROOT

    @staticmethod
    def of(commit: str, folder: Path) -> "Release":
        folder.mkdir()
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        return Release(folder)

    @contextmanager
    def installed(self) -> Iterator[None]:
        """The command, and any Python that is started, get its packages."""
        with patch.dict(os.environ, PYTHONPATH=str(self.folder), OPENBLAS_NUM_THREADS="1"):
            yield

    def evaluate(self, setup: str, expression: str) -> Any:
        """In a process of its own. Records come back as dicts."""
        program = f"{setup}\nimport json\nprint(json.dumps({expression}, default=vars))"
        with self.installed():
            output = subprocess.check_output([sys.executable, "-c", program], cwd=self.folder)
        return json.loads(output.splitlines()[-1])

    def cadence(self) -> Cadence:
        """Of its refits, at the default settings."""
        setup = "from exporter.monitors.refits import cadences"
        return Cadence(**self.evaluate(setup, f"cadences({STEP}, {HISTORY}, 0)[0]"))
