"""Running the checkout through `qgis_process`, in a profile of its own. For the demo, the tests and the benchmarks."""

import json
import os
import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
QGIS_BIN = os.environ.get("QGIS_BIN", "/usr/bin")
"""The folder of QGIS's programs and of its Python."""


class RunError(Exception):
    """Holds what `qgis_process` printed as errors."""


class Headless:
    def __init__(self, folder: Path, plugin: Path | None = ROOT, **variables: str) -> None:
        """Without a `plugin`, the profile is used as it is."""
        # On Debian 12 the wrapper script is broken.
        self.program = shutil.which("qgis_process.bin", path=QGIS_BIN) or shutil.which("qgis_process") or "qgis_process"
        self.environment = {
            **os.environ,
            # QGIS takes the first python3 on the path for its own.
            "PATH": f"{QGIS_BIN}{os.pathsep}{os.environ['PATH']}",
            "QGIS_CUSTOM_CONFIG_PATH": str(folder.absolute()),
            "QT_QPA_PLATFORM": "offscreen",
            **variables,
        }
        link = folder / "profiles" / "default" / "python" / "plugins" / "allocus"
        if plugin is None:
            return
        if not link.exists():
            link.parent.mkdir(parents=True, exist_ok=True)
            link.unlink(missing_ok=True)
            link.symlink_to(plugin)
        subprocess.run([self.program, "plugins", "enable", "allocus"], env=self.environment, capture_output=True)

    def command(self, algorithm: str, parameters: Mapping[str, object]) -> list[str]:
        arguments = [
            f"--{name}={item}"
            for name, value in parameters.items()
            for item in (value if isinstance(value, list) else [value])
        ]
        return [self.program, "run", algorithm if ":" in algorithm else f"allocus:{algorithm}", "--json", *arguments]

    def run(self, algorithm: str, parameters: Mapping[str, object], folder: Path | None = None) -> dict[str, Any]:
        """The algorithm's outputs. Relative paths start from `folder`."""
        command = self.command(algorithm, parameters)
        done = subprocess.run(command, env=self.environment, cwd=folder, capture_output=True, encoding="utf-8")
        if done.returncode:
            raise RunError(done.stderr or f"qgis_process ended with code {done.returncode}")
        return dict(json.loads(done.stdout[done.stdout.index("{") :])["results"])

    def destinations(self, algorithm: str) -> dict[str, str]:
        """The usual extension of each of an algorithm's output files."""
        command = [self.program, "help", f"allocus:{algorithm}", "--json"]
        text = subprocess.run(command, env=self.environment, capture_output=True, encoding="utf-8", check=True).stdout
        extensions = {"sink": "gpkg", "rasterDestination": "tif", "fileDestination": "html"}
        parameters = json.loads(text[text.index("{") :])["parameters"]
        return {name: extensions[about["type"]["id"]] for name, about in parameters.items() if about["is_destination"]}
