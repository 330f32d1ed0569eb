"""The ZIP, the wheel and a git URL, each used outside the checkout."""

import configparser
import os
import re
import shutil
import stat
import subprocess
import zipfile
from pathlib import Path

import package
import pytest
from headless import ROOT, Headless
from support import raster

PYTHON = os.environ.get("ALLOCUS_PYTHON", "")


@pytest.fixture(scope="module")
def dist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([PYTHON, ROOT / "tools" / "package.py", folder], check=True)
    return folder


def metadata_of(plugin):
    metadata = configparser.ConfigParser()
    with zipfile.ZipFile(plugin) as zipped:
        metadata.read_string(zipped.read("allocus/metadata.txt").decode())
    return metadata["general"]


def test_the_zip_takes_its_addresses_from_variables_and_says_which_are_missing(monkeypatch, capsys, tmp_path):
    for key in package.ADDRESSES:
        monkeypatch.delenv(package.variable(key), raising=False)
    monkeypatch.setenv("PLUGIN_EMAIL", "someone@example.org")
    monkeypatch.setenv("PLUGIN_TRACKER", "https://example.org/open%20issues")
    package.main(tmp_path, wheel=False)
    assert capsys.readouterr().out.endswith("would refuse it. Set PLUGIN_HOMEPAGE, PLUGIN_REPOSITORY.\n")
    metadata = metadata_of(next(tmp_path.glob("*.zip")))
    assert [metadata.get(key) for key in ("email", "tracker", "homepage")] == [
        "someone@example.org",
        "https://example.org/open%20issues",
        None,
    ]
    monkeypatch.setenv("PLUGIN_HOMEPAGE", "example.org")
    with pytest.raises(SystemExit, match=r'PLUGIN_HOMEPAGE is "example.org", which is not a URL'):
        package.main(tmp_path, wheel=False)


def finds_a_site(qgis):
    result = qgis.run("compactsite", {"FACTORS": raster("one", [[1.0]]), "SIZE": 1, "METHOD": 1, "OUTPUT": "site.gpkg"})
    return result["OBJECTIVE"] == 1 + 4 * 10


def test_the_zip_runs_and_keeps_to_the_plugin_repositorys_rules(dist, tmp_path):
    (plugin,), (wheel,) = dist.glob("*.zip"), dist.glob("*.whl")
    with zipfile.ZipFile(plugin) as zipped, zipfile.ZipFile(wheel) as built:
        assert plugin.stem == "-".join(wheel.name.split("-")[:2])
        shipped = {name for name in zipped.namelist() if not name.endswith("/")}
        manual = {name for name in shipped if name.startswith("allocus/docs/")}
        assert "allocus/docs/install.md" in manual
        assert shipped - manual - set(built.namelist()) == {
            f"allocus/{name}" for name in ("LICENSE", "README.md", "README.html")
        }
        assert [name for name in shipped if zipped.getinfo(name).external_attr >> 16 & stat.S_IXUSR] == []
        texts = {name: zipped.read(name).decode() for name in shipped - manual}
        zipped.extractall("unzipped")
    assert plugin.stat().st_size < 25e6
    assert [name for name in shipped if re.search(r"/\.|__pycache__|requirements.txt", name)] == []
    forbidden = re.compile(r"import pickle|(?<![\w.])(eval|exec)\(|shell=True")
    assert [name for name, text in texts.items() if name.endswith(".py") and forbidden.search(text)] == []
    assert {"name", "version", "description", "about", "author", "qgisminimumversion"} <= set(metadata_of(plugin))
    assert finds_a_site(Headless(tmp_path / "profile", tmp_path / "unzipped" / "allocus"))


def installed(source):
    """A new environment, which borrows the engine's libraries instead of downloading them again."""
    subprocess.run([PYTHON, "-m", "venv", "--without-pip", "env"], check=True)
    libraries = subprocess.check_output([PYTHON, "-c", "import site; print(site.getsitepackages()[0])"], text=True)
    (next(Path("env/lib").glob("python*/site-packages")) / "libraries.pth").write_text(libraries)
    subprocess.run(
        ["env/bin/python", "-m", "pip", "install", "--quiet", "--ignore-installed", "--no-deps", source], check=True
    )
    return str(Path("env/bin/allocus").absolute())


@pytest.mark.parametrize("kind", ["wheel", "git"])
def test_pip_installs_a_plugin_that_link_makes_usable(dist, tmp_path, monkeypatch, kind):
    monkeypatch.delenv("PYTHONPATH", raising=False)  # It could put the checkout before the installed copy.
    if kind == "git":
        repository = tmp_path / "repository"
        shutil.copytree(ROOT, repository, ignore=shutil.ignore_patterns(".*", "build", "dist", "__pycache__"))
        for command in ("init -q", "add .", "-c user.name=test -c user.email=test@example.org commit -qm copy"):
            subprocess.run(["git", *command.split()], cwd=repository, check=True)
    allocus = installed(next(dist.glob("*.whl")) if kind == "wheel" else f"git+{repository.as_uri()}")
    subprocess.run([allocus, "link", "--profile", tmp_path / "qgis" / "profiles" / "default"], check=True)
    qgis = Headless(tmp_path / "qgis", None, ALLOCUS_PYTHON="")
    assert (tmp_path / "qgis/profiles/default/python/plugins/allocus").resolve().is_relative_to(tmp_path / "env")
    assert finds_a_site(qgis)


def test_allocus_demo_solves_an_example_of_each_family():
    """This is the checkout's own command, whose kernels are compiled already."""
    lines = subprocess.check_output([Path(PYTHON).with_name("allocus"), "demo"], text=True).splitlines()
    families = {path.parent.name.replace("_", " ") for path in ROOT.glob("solvers/*/verify.py")}
    assert {line.split(":")[0] for line in lines if ": optimal, objective" in line} == families
