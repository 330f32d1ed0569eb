"""`make package`: the ZIP for QGIS's plugin manager, and the wheel."""

import configparser
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHIPPED_FILES = ("__init__.py", "cli.py", "old_python.py", "plugin.py", "metadata.txt", "README.md", "LICENSE")
SHIPPED_FOLDERS = ("algorithms", "docs", "i18n", "resources", "solvers")
URL = r"https?://[^\s/]+\S*"
ADDRESSES = {"email": r"[^\s@]+@[^\s@]+", "homepage": URL, "repository": URL, "tracker": URL}
"""What the plugin repository requires of `metadata.txt` besides, and the form of each. See `variable`."""


def variable(key: str) -> str:
    """The environment variable that gives one of the addresses."""
    return f"PLUGIN_{key.upper()}"


def given_addresses() -> dict[str, str]:
    """Exits where one is malformed."""
    given = {key: value for key in ADDRESSES if (value := os.environ.get(variable(key), "").strip())}
    for key, value in given.items():
        if not re.fullmatch(ADDRESSES[key], value):
            sys.exit(f'{variable(key)} is "{value}", which is not {"an email address" if key == "email" else "a URL"}.')
    return given


def gather(plugin: Path, addresses: dict[str, str]) -> None:
    """Copy what users get into a new folder."""
    plugin.mkdir()
    for name in SHIPPED_FILES:
        shutil.copyfile(ROOT / name, plugin / name)
    for name in SHIPPED_FOLDERS:
        ignored = shutil.ignore_patterns("__pycache__", ".*")
        shutil.copytree(ROOT / name, plugin / name, ignore=ignored, copy_function=shutil.copyfile)
    with (plugin / "metadata.txt").open("a", encoding="utf-8") as metadata:
        for key, value in addresses.items():
            metadata.write(f"{key}={value.replace('%', '%%')}\n")  # A lone % would start a substitution.


def make_zip(folder: Path, addresses: dict[str, str]) -> Path:
    """Returns the file, which is named after the version."""
    import manual  # Other tools import this module in QGIS's Python, which has no Markdown library.

    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", "utf-8")
    with tempfile.TemporaryDirectory() as clean:
        gather(Path(clean) / "allocus", addresses)
        manual.write_html(Path(clean) / "allocus")
        return Path(shutil.make_archive(str(folder / f"allocus-{metadata['general']['version']}"), "zip", clean))


def make_wheel(folder: Path, addresses: dict[str, str]) -> None:
    """From a clean copy, since setuptools would leave its files in the checkout."""
    with tempfile.TemporaryDirectory() as clean:
        plugin = Path(clean) / "allocus"
        gather(plugin, addresses)
        shutil.copy(ROOT / "pyproject.toml", plugin)
        shutil.copytree(ROOT / "tools", plugin / "tools")
        subprocess.run([sys.executable, "-m", "build", "--quiet", "--wheel", "--outdir", folder, plugin], check=True)


def main(folder: Path, wheel: bool) -> None:
    """Says which addresses are missing."""
    addresses = given_addresses()
    print(make_zip(folder, addresses))
    if wheel:
        make_wheel(folder, addresses)
    if missing := [variable(key) for key in ADDRESSES if key not in addresses]:
        print(f"QGIS installs this ZIP, but its plugin repository would refuse it. Set {', '.join(missing)}.")


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute(), wheel="--zip-only" not in sys.argv)
