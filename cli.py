"""The `allocus` command, which comes with `pip install`."""

import argparse
import os
import shutil
import sys
from pathlib import Path
from typing import Any

from .solvers import examples
from .solvers.core.errors import AllocusError, figure, percent
from .solvers.core.options import Options
from .solvers.core.process import cpp_runtime, families, progress

ROOT = Path(__file__).resolve().parent
MARK = "linked-engine.txt"
"""In a profile's `allocus` folder. It holds the path of the interpreter that `link` was run with."""


def main() -> None:
    """Exits with a message, and no traceback, where the user can mend the fault."""
    parser = argparse.ArgumentParser(prog="allocus", description="Spatial optimisation for QGIS.")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("demo", help="solve an example of each family, without QGIS")
    linking = commands.add_parser("link", help="make this installation a plugin of a QGIS profile, and its engine")
    linking.add_argument("--profile", default="default", help="a profile's name or folder (default: default)")
    arguments = parser.parse_args()
    try:
        if arguments.command == "demo":
            demo()
        else:
            link(profile_folder(arguments.profile))
    except (AllocusError, OSError) as error:
        sys.exit(str(error))


def demo() -> None:
    """Solve an example of each family, and print a line for each."""
    cpp_runtime.load()
    for family, make in examples.BY_FAMILY.items():
        with progress.reported(_print_info):
            result = families.solver(family).solve(make(), Options(time_limit=60, gap=0.1))
        figures = f"objective {figure(result.objective)}, gap {percent(result.gap)}, {result.seconds:.2f} s"
        print(f"{family.replace('_', ' ')}: {result.status}, {figures}", flush=True)


def _print_info(event: dict[str, Any]) -> None:
    if "info" in event:
        print(f"  {event['info']}", flush=True)


def profile_folder(profile: str) -> Path:
    """A QGIS profile's folder, from its name or its path."""
    if Path(profile).name != profile:
        return Path(profile).absolute()
    if custom := os.environ.get("QGIS_CUSTOM_CONFIG_PATH"):
        return Path(custom) / "profiles" / profile
    homes = {"win32": Path(os.environ.get("APPDATA", "")), "darwin": Path.home() / "Library" / "Application Support"}
    home = homes.get(sys.platform, Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")) / "QGIS"
    return home / ("QGIS4" if (home / "QGIS4").is_dir() else "QGIS3") / "profiles" / profile


def link(profile: Path) -> None:
    """Make this installation the profile's plugin, and this Python its engine."""
    target = profile / "python" / "plugins" / "allocus"
    if target.is_symlink():
        target.unlink()
    elif (target / MARK).exists():
        shutil.rmtree(target)
    elif target.exists():
        raise AllocusError(f"{target} holds another copy of Allocus. Uninstall that in QGIS's plugin manager first.")
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        target.symlink_to(ROOT, target_is_directory=True)
    except OSError:  # Windows allows links only to some users.
        shutil.copytree(ROOT, target, ignore=shutil.ignore_patterns("__pycache__", ".*", "build"))
        (target / MARK).touch()
    (profile / "allocus").mkdir(exist_ok=True)
    (profile / "allocus" / MARK).write_text(sys.executable, "utf-8")
    _enable(profile)
    print(f"Allocus is linked into {profile}, with {sys.executable} as its engine. Restart QGIS.")


def _enable(profile: Path) -> None:
    """Only the one line is touched, since Qt's settings files are not quite INI files."""
    folder = "qgis.org" if sys.platform == "darwin" else "QGIS"
    version = 4 if "QGIS4" in profile.parts else 3
    path = profile / folder / f"QGIS{version}.ini"
    lines = path.read_bytes().splitlines() if path.exists() else []
    lines += [] if b"[PythonPlugins]" in lines else [b"", b"[PythonPlugins]"]
    start = lines.index(b"[PythonPlugins]") + 1
    end = next((index for index in range(start, len(lines)) if lines[index].startswith(b"[")), len(lines))
    lines[start:end] = [b"allocus=true", *(line for line in lines[start:end] if not line.startswith(b"allocus="))]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.with_suffix(".new").write_bytes(b"\n".join(lines) + b"\n")
    path.with_suffix(".new").replace(path)
