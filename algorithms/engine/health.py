"""Whether an environment can still serve as the engine, from its files alone, which is quick enough for start-up."""

import re
import sys
from dataclasses import dataclass
from pathlib import Path

from ...solvers.core.language import tr

RESOURCES = Path(__file__).parents[2] / "resources"
REQUIREMENT = re.compile(r"([\w-]+)>=([\d.]+),<([\d.]+)")
"""The one form that the lines of `engine.txt` take, since QGIS may have no library that reads the others."""


@dataclass(frozen=True)
class Requirement:
    """A library, and the versions of it that the plugin takes."""

    name: str
    least: str
    below: str

    def admits(self, version: str) -> bool:
        """Whether the version is in the range."""
        return _numbers(self.least) <= _numbers(version) < _numbers(self.below)


def requirements() -> list[Requirement]:
    """The engine's libraries."""
    lines = (RESOURCES / "engine.txt").read_text("utf-8").splitlines()
    return [Requirement(*match.groups()) for line in lines if (match := REQUIREMENT.fullmatch(line))]


def python_in(environment: Path) -> Path:
    """A virtual environment's interpreter."""
    return environment / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")


def libraries_in(environment: Path) -> Path:
    """A virtual environment's `site-packages`."""
    return next(environment.glob("lib/python3*/site-packages"), environment / "Lib" / "site-packages")


def base_fault(environment: Path) -> str:
    """What has become of the Python that the environment was made from. Empty if nothing, or if it is no such."""
    if not (file := environment / "pyvenv.cfg").is_file():
        return ""
    lines = (line.partition("=") for line in file.read_text("utf-8", "replace").splitlines())
    settings = {name.strip(): value.strip() for name, _, value in lines}
    home = Path(settings.get("home", ""))
    # On Windows the environment has a launcher for the base Python, and elsewhere a link to it.
    launches = (environment / "Scripts" / "python.exe").exists()
    base = home / "python.exe" if launches else python_in(environment).resolve()
    if not base.exists():
        return tr("The Python that the engine was built on, in {0}, is gone, as after an upgrade of QGIS.", home)
    before = settings.get("version", "")
    now = base.name.removeprefix("python")
    if before and len(_numbers(now)) > 1 and _numbers(now)[:2] != _numbers(before)[:2]:
        return tr("The engine was built on Python {0}, which version {1} has replaced.", before, now)
    return ""


def library_fault(environment: Path) -> str:
    """The first library that is not as this version of the plugin needs it. Empty if there is none."""
    records = (path.stem.partition("-") for path in libraries_in(environment).glob("*.dist-info"))
    versions = {name.lower().replace("_", "-"): version for name, _, version in records}
    for needed in requirements():
        if (version := versions.get(needed.name)) is None:
            return tr("The engine lacks {0}, which this version of Allocus needs.", needed.name)
        if not needed.admits(version):
            return tr(
                "The engine has {0} {1}, but this version of Allocus needs at least {2} and below {3}.",
                needed.name,
                version,
                needed.least,
                needed.below,
            )
    return ""


def _numbers(version: str) -> tuple[int, ...]:
    """(1, 2, 0) for "1.2.0rc1"."""
    return tuple(int(number) for number in re.findall(r"\d+", re.split(r"[^\d.]", version)[0]))
