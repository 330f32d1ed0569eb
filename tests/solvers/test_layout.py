"""The layout, and the import rules that keep the solvers free of QGIS, and QGIS free of the solvers' libraries."""

import ast
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FAMILIES = sorted(path.parent.name for path in ROOT.glob("solvers/*/verify.py"))
SHARED_BY_ALGORITHMS = {"framework", "gis", "engine", "report", "travel", "log", "console"}


def imports(path):
    """Absolute names, with this project's starting from its root."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = path.parents[node.level - 1].relative_to(ROOT).parts if node.level else ()
            yield from ([*base, *filter(None, (node.module or "").split(".")), alias.name] for alias in node.names)


def imports_under(folder):
    found = [(path, name) for path in ROOT.glob(f"{folder}/**/*.py") for name in imports(path)]
    assert found, folder
    return found


def reached_from(paths):
    """These modules of the project, and all that they import, with the packages on the way."""
    reached = list(paths)
    for path in reached:
        for name in imports(path):
            for end in range(1, len(name) + 1):
                stem = ROOT.joinpath(*name[:end])
                modules = (stem.with_suffix(".py"), stem / "__init__.py")
                reached += [module for module in modules if module.exists() and module not in reached]
    return reached


def test_a_family_has_one_name_on_both_sides_and_the_same_public_files():
    assert len(FAMILIES) >= 6
    for family in FAMILIES:
        for file in ("problem", "solve", "verify", "tuning"):
            assert (ROOT / "solvers" / family / f"{file}.py").exists(), (family, file)
        for file in ("read", "layers", "report"):
            assert (ROOT / "algorithms" / family / f"{file}.py").exists(), (family, file)


@pytest.mark.parametrize("package", ["core", "travel", "polygons", *FAMILIES])
def test_solvers_import_no_qgis_and_no_other_family(package):
    for path, name in imports_under(f"solvers/{package}"):
        assert name[0] not in ("qgis", "osgeo", "algorithms", "allocus"), path
        assert name[0] != "solvers" or name[1] in ("core", package), path


@pytest.mark.parametrize("family", FAMILIES)
def test_a_familys_algorithms_import_no_other_family(family):
    for path, name in imports_under(f"algorithms/{family}"):
        assert name[0] != "algorithms" or name[1] in {family, *SHARED_BY_ALGORITHMS}, path
        assert name[0] != "solvers" or name[1] in ("core", "travel", "polygons", family), path


@pytest.mark.parametrize(
    ("package", "allowed"),
    [("gis", ()), ("engine", ()), ("report", ("gis",)), ("framework", ("gis", "engine", "report"))],
)
def test_the_shared_layers_import_only_those_below_them(package, allowed):
    for path, name in imports_under(f"algorithms/{package}"):
        assert name[0] != "algorithms" or name[1] in (package, "log", "console", *allowed), path
        assert name[0] != "solvers" or name[1] not in FAMILIES, path


@pytest.mark.parametrize("family", FAMILIES)
def test_a_verifier_imports_nothing_of_its_family_but_the_problem(family):
    folder = ROOT / "solvers" / family
    own = {path.stem for path in reached_from([folder / "verify.py"]) if folder in path.parents}
    assert own == {"__init__", "verify", "problem"}


def test_all_that_qgis_imports_needs_only_numpy():
    allowed = {"algorithms", "solvers", "numpy", "osgeo", "processing", "qgis", *sys.stdlib_module_names}
    reached = reached_from(ROOT.glob("algorithms/**/*.py"))
    assert ROOT / "solvers/location_allocation/__init__.py" in reached
    for path in reached:
        for name in imports(path):
            assert name[0] in allowed, path
