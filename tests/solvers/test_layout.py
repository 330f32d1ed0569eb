"""The import rules, which keep the solvers usable without QGIS and QGIS free of the engine's libraries."""

import ast
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def imports(path):
    """Absolute names, with this project's starting from its root."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = path.parents[node.level - 1].relative_to(ROOT).parts if node.level else ()
            yield from ([*base, *filter(None, (node.module or "").split(".")), alias.name] for alias in node.names)


def test_solvers_import_no_qgis_and_no_other_family():
    files = list(ROOT.glob("solvers/*/*.py"))
    assert files
    for path in files:
        for name in imports(path):
            assert name[0] not in ("qgis", "osgeo", "algorithms", "allocus"), path
            assert name[0] != "solvers" or name[1] in ("core", path.parent.name), path


def test_all_that_qgis_imports_needs_only_numpy():
    reached = list(ROOT.glob("algorithms/**/*.py"))
    assert reached
    for path in reached:
        for name in imports(path):
            assert name[0] in {
                "algorithms",
                "solvers",
                "numpy",
                "osgeo",
                "processing",
                "qgis",
                *sys.stdlib_module_names,
            }, path
            for parts in (name, name[:-1]):
                if parts and (module := ROOT.joinpath(*parts).with_suffix(".py")).exists() and module not in reached:
                    reached.append(module)
