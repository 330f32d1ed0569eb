"""Calls that work on the machine of the tests, and fail or mislead on a user's."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("folder", "call", "allowed"),
    [
        pytest.param("algorithms", r'"Memory"', {"gis/compat.py"}, id="GDAL 3.11 deprecates the Memory driver"),
        pytest.param(
            "algorithms",
            r"(mkdtemp|mkstemp|TemporaryDirectory|TemporaryFile)\(",
            set(),
            id="On Windows tempfile retries a refusal without end",
        ),
        pytest.param(
            "algorithms", r"import subprocess|os\.system\(", {"engine/child.py"}, id="QGIS's variables break a child"
        ),
        pytest.param(
            "solvers",
            r"perf_counter|time\.monotonic|time\.time\(",
            {"core/clock.py", "core/parallel/cluster.py", "core/process/progress.py"},
            id="Any other clock counts compiling against the time limit",
        ),
    ],
)
def test_a_call_is_made_only_where_its_trap_is_handled(folder, call, allowed):
    sources = {path.relative_to(ROOT / folder).as_posix(): path for path in (ROOT / folder).rglob("*.py")}
    assert sources
    assert {name for name, path in sources.items() if re.search(call, path.read_text("utf-8"))} <= allowed
