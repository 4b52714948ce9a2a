"""Run a few lines on a copy of the package in which one piece of the source is changed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import exactperc

PRELUDE = "import exactperc as ep; from exactperc import *; C, M = CliqueModel, MotifModel\n"


def run_mutant(folder, name, old, new, program):
    """What the program prints."""
    copy = shutil.copytree(Path(exactperc.__file__).parent, folder / "exactperc")
    text = (copy / name).read_text("utf-8")
    assert text.count(old) == 1, f"{name} no longer holds {old!r} exactly once"
    (copy / name).write_text(text.replace(old, new), "utf-8")
    run = subprocess.run(
        [sys.executable, "-c", PRELUDE + program],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder), "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    assert run.returncode == 0, run.stderr
    return run.stdout
