import os
from pathlib import Path

import pytest

os.environ["ALLOCUS_LANGUAGE"] = "en"


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("ALLOCUS_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"The public data is not in {folder}. Set ALLOCUS_DATA; docs/benchmarks.md lists the sources.")
    return folder.resolve()
