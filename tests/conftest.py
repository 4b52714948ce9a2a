import os
import shutil
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public networks that docs/accuracy.md lists."""
    if not os.environ.get("EXACTPERC_DATA"):
        pytest.skip("EXACTPERC_DATA does not name a folder of real networks")
    return Path(os.environ["EXACTPERC_DATA"]).resolve()


@pytest.fixture(scope="session")
def pdflatex():
    if shutil.which("pdflatex") is None and not os.environ.get("EXACTPERC_REQUIRE_TEX"):
        pytest.skip("pdflatex is not on the PATH")
    return "pdflatex"
