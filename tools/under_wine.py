"""`make test-windows`: runs `tests/windows` on a Windows Python under Wine. Further arguments go to pytest.

The Python is conda-forge's, laid out as OSGeo4W lays out its own and started with the variables that OSGeo4W sets.
QGIS itself is a stand-in, in `tests/windows/stand_in`.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import package
from headless import ROOT

VERSION = "3.12"
CPP_RUNTIME = ("concrt140", "msvcp140", "msvcp140_1", "msvcp140_2", "vcomp140", "vcruntime140", "vcruntime140_1")
"""Wine has its own of these, and a new Windows has none."""
WINE_VARIABLES = {
    "LANG": "C.UTF-8",
    "WINEDEBUG": "-all",
    # Wine's own C library lacks functions that NumPy needs. The last four would fetch or show things.
    "WINEDLLOVERRIDES": f"ucrtbase=n,b;{','.join(CPP_RUNTIME)}=n;mscoree,mshtml,winemenubuilder.exe,winedbg.exe=",
}
PROFILE = "users/José María/AppData/Roaming/QGIS/QGIS3/profiles/default"
LAUNCHER = r"""@echo off
set OSGEO4W_ROOT=C:\OSGeo4W
path %OSGEO4W_ROOT%\apps\qgis\bin;%OSGEO4W_ROOT%\apps\Python312\Scripts;%OSGEO4W_ROOT%\bin;%WINDIR%\system32;%WINDIR%
set PYTHONHOME=%OSGEO4W_ROOT%\apps\Python312
set PYTHONEXECUTABLE=%OSGEO4W_ROOT%\bin\python3.exe
set PYTHONPATH=%OSGEO4W_ROOT%\apps\qgis\python
set PYTHONUTF8=1
set SSL_CERT_FILE=%OSGEO4W_ROOT%\bin\curl-ca-bundle.crt
%OSGEO4W_ROOT%\bin\qgis-bin.exe %*
exit %ERRORLEVEL%
"""
SITECUSTOMIZE = """import os
for folder in filter(os.path.isdir, os.environ["PATH"].split(";")):
    os.add_dll_directory(folder)
"""


def pip_for_windows(command: str, *arguments: object) -> None:
    """This system's pip, taking the wheels of the other."""
    target = ["--platform", "win_amd64", "--python-version", VERSION, "--only-binary=:all:"]
    subprocess.run([sys.executable, "-m", "pip", command, "--quiet", *target, *map(str, arguments)], check=True)


def download(folder: Path) -> None:
    """The Python, and the engine's wheels."""
    if not (folder / "python" / "python.exe").exists():
        conda = ["--platform", "win-64", "--channel", "conda-forge", f"python={VERSION}"]
        subprocess.run(["micromamba", "create", "--yes", "--quiet", "--prefix", folder / "python", *conda], check=True)
    lists = [f"--requirement={ROOT / 'resources' / name}" for name in ("engine.txt", "cluster.txt")]
    # pip judges by this system which libraries are needed only on Windows, so those are named.
    pip_for_windows("download", "--dest", folder / "wheels", *lists, "colorama", "tzdata")


def make_windows(python: Path, drive: Path, variables: dict[str, str]) -> None:
    """A Windows 10 with no C++ runtime."""
    subprocess.run(["wine", "winecfg", "-v", "win10"], env=variables, check=True)
    subprocess.run(["wineserver", "--wait"], env=variables, check=True)
    system = drive / "windows" / "system32"
    for name in CPP_RUNTIME:
        (system / f"{name}.dll").unlink(missing_ok=True)
    shutil.copy(python / "ucrtbase.dll", system)


def make_osgeo4w(python: Path, root: Path) -> None:
    """The interpreter is in `apps`, and every library that it needs is in `bin`."""
    home = root / "apps" / "Python312"
    for name in ("DLLs", "Lib"):
        shutil.copytree(python / name, home / name, dirs_exist_ok=True)
    (home / "DLLs" / "_wmi.pyd").unlink()  # It crashes Wine 8, and Python does without.
    ignored = shutil.ignore_patterns("api-ms-*", "ucrtbase.dll", "*.pdb")
    shutil.copytree(python / "Library" / "bin", root / "bin", ignore=ignored, dirs_exist_ok=True)
    for name in ("python.exe", "pythonw.exe", "python3.dll", "python312.dll"):
        shutil.copy(python / name, home)
        shutil.copy(python / name, root / "bin")
    for name in ("python3.exe", "qgis-bin.exe"):
        shutil.copy(python / "python.exe", root / "bin" / name)
    pip_for_windows(
        "install", "--no-compile", "--target", home / "Lib" / "site-packages", "numpy", "pytest", "colorama"
    )
    (home / "Lib" / "site-packages" / "sitecustomize.py").write_text(SITECUSTOMIZE)


def copy_checkout(drive: Path) -> None:
    """A new profile with the plugin in it, and the tests."""
    stand_in = drive / "OSGeo4W" / "apps" / "qgis" / "python"
    for folder in (drive / PROFILE, drive / "tests", stand_in):
        shutil.rmtree(folder, ignore_errors=True)
    (drive / PROFILE / "python" / "plugins").mkdir(parents=True)
    package.gather(drive / PROFILE / "python" / "plugins" / "allocus", {})
    shutil.copytree(ROOT / "tests" / "windows", drive / "tests", ignore=shutil.ignore_patterns("stand_in"))
    shutil.copytree(ROOT / "tests" / "windows" / "stand_in", stand_in)
    (drive / "OSGeo4W" / "bin" / "qgis.bat").write_text(LAUNCHER, newline="\r\n")
    (drive / "read-only").mkdir(0o555, exist_ok=True)


def main(folder: Path, arguments: list[str]) -> int:
    """Returns pytest's exit code. What is downloaded or compiled stays in `folder` for the next time."""
    drive = folder / "prefix" / "drive_c"
    variables = {name: os.environ[name] for name in ("HOME", "PATH")} | WINE_VARIABLES
    variables["WINEPREFIX"] = str(drive.parent)
    download(folder)
    if not (drive / "ready").exists():
        shutil.rmtree(drive.parent, ignore_errors=True)
        make_windows(folder / "python", drive, variables)
        make_osgeo4w(folder / "python", drive / "OSGeo4W")
        (drive / "ready").touch()
    copy_checkout(drive)
    variables["ALLOCUS_TEST_PROFILE"] = f"C:/{PROFILE}"
    variables["ALLOCUS_TEST_WHEELS"] = f"Z:{folder / 'wheels'}"
    variables["NUMBA_CACHE_DIR"] = f"Z:{folder / 'kernels'}"
    # Root may write anywhere, and a test needs a folder that refuses.
    as_user = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    command = [
        *as_user,
        "wine",
        "cmd",
        "/c",
        r"C:\OSGeo4W\bin\qgis.bat",
        "-m",
        "pytest",
        "-v",
        "--durations=10",
        *arguments,
    ]
    # Python under Wine cannot write to a file that it inherits, so its output comes through a pipe.
    with subprocess.Popen(
        command,
        env=variables,
        cwd=drive / "tests",
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    ) as wine:
        for line in wine.stdout or ():
            print(line.decode("utf-8", "replace").rstrip(), flush=True)
    return wine.returncode


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).absolute(), sys.argv[2:]))
