"""Starting QGIS Desktop on a virtual screen, to run a script in its window."""

import json
import subprocess
from pathlib import Path

from headless import QGIS_BIN

OFFLINE = """[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[app]
news-feed\\items\\httpsfeedqgisorg\\disabled=true
plugin_installer\\checkOnStart=false
[fonts]
downloadMissingFonts=false
[plugin-manager]
automatically-check-for-updates=false
"""


def run_in_window(script, folder, environment, plugins=("processing",)):
    """`folder` holds the profile. The script, which lies beside this file, writes seen.json there."""
    settings = folder / "profiles" / "default" / "QGIS" / "QGIS3.ini"
    settings.parent.mkdir(parents=True, exist_ok=True)
    settings.write_text("[PythonPlugins]\n" + "".join(f"{name}=true\n" for name in plugins) + OFFLINE)
    variables = {"QT_QPA_PLATFORM": "xcb", "PATH": f"{QGIS_BIN}:/usr/bin:/bin", "ALLOCUS_TEST_FOLDER": str(folder)}
    screen = ["xvfb-run", "-a", "-s", "-screen 0 1400x900x24"]
    qgis = ["timeout", "-s", "KILL", "300", "qgis", "--nologo", "--noversioncheck", "--profiles-path", folder]
    subprocess.run([*screen, *qgis, "--code", Path(__file__).with_name(script)], env={**environment, **variables})
    seen = json.loads((folder / "seen.json").read_text())
    assert "error" not in seen, seen["error"]
    return seen
