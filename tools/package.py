"""`make package`: the ZIP for QGIS's plugin manager, and the wheel."""

import configparser
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHIPPED = (
    "__init__.py",
    "cli.py",
    "old_python.py",
    "plugin.py",
    "i18n",
    "metadata.txt",
    "README.md",
    "LICENSE",
    "algorithms",
    "resources",
    "solvers",
)


def main(folder: Path, wheel: bool) -> None:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", "utf-8")
    with tempfile.TemporaryDirectory() as clean:
        plugin = Path(clean) / "allocus"
        plugin.mkdir()
        for name in SHIPPED:
            if (ROOT / name).is_dir():
                shutil.copytree(ROOT / name, plugin / name, ignore=shutil.ignore_patterns("__pycache__", ".*"))
            else:
                shutil.copy(ROOT / name, plugin)
        folder.mkdir(parents=True, exist_ok=True)
        print(shutil.make_archive(str(folder / f"allocus-{metadata['general']['version']}"), "zip", clean))
        if not wheel:
            return
        shutil.copy(ROOT / "pyproject.toml", plugin)
        shutil.copytree(ROOT / "tools", plugin / "tools")
        subprocess.run([sys.executable, "-m", "build", "--quiet", "--wheel", "--outdir", folder, plugin], check=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute(), wheel="--zip-only" not in sys.argv)
