"""Compile LaTeX with whichever TeX engine is installed."""

import shutil
import subprocess
import tempfile
from pathlib import Path

from exactperc.base.errors import ExactpercError, MissingDependencyError

_QUIET = ["-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape"]
_ENGINES = {"pdflatex": _QUIET, "lualatex": _QUIET, "xelatex": _QUIET, "tectonic": []}


def find_engine() -> list[str]:
    """The command that compiles a file."""
    for name, options in _ENGINES.items():
        if path := shutil.which(name):
            return [path, *options]
    raise MissingDependencyError(
        f"a PDF needs a TeX engine on the PATH ({', '.join(_ENGINES)}); install one, or write a "
        ".tex or .md file"
    )


def compiled(source: str) -> bytes:
    command = find_engine()
    with tempfile.TemporaryDirectory() as folder:
        # A fixed name keeps the user's file name away from TeX and its command line.
        Path(folder, "document.tex").write_text(source, encoding="utf-8")
        run = subprocess.run(
            [*command, "document.tex"],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
        result = Path(folder, "document.pdf")
        if run.returncode == 0 and result.exists():
            return result.read_bytes()
    output = (run.stdout + run.stderr).splitlines()
    cause = next((line for line in output if line.startswith(("!", "error"))), "no PDF came out")
    raise ExactpercError(f"{Path(command[0]).name} failed: {cause.lstrip('! ')}")
