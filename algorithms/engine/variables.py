"""The environment variables of a child process.

QGIS's launchers set many for its own Python and libraries, and each breaks another Python in its own way. With
PYTHONEXECUTABLE, which counts even under `-I`, a virtual environment no longer knows that it is one. So a child gets
only those that are listed here.
"""

import os
import sys
from fnmatch import fnmatchcase
from pathlib import Path

from ...solvers.core import language
from ...solvers.core.process import cpp_runtime
from .locate import kernel_folder

POSIX = "HOME USER LOGNAME LANG LC_* TZ TMPDIR XDG_* LD_LIBRARY_PATH PYENV_*"
WINDOWS = (
    "ALLUSERSPROFILE APPDATA COMPUTERNAME COMSPEC HOMEDRIVE HOMEPATH LOCALAPPDATA NUMBER_OF_PROCESSORS OS PATHEXT "
    "PROCESSOR_* PROGRAMDATA PROGRAMFILES* SYSTEMDRIVE SYSTEMROOT TEMP TMP USERDOMAIN USERNAME USERPROFILE WINDIR"
)
SOLVERS = "ALLOCUS_* DASK_* MKL_* NUMBA_* OMP_* OPENBLAS_*"
DOWNLOADS = "*_PROXY NETRC PIP_* UV_*"
CERTIFICATES = "CURL_CA_BUNDLE REQUESTS_CA_BUNDLE SSL_CERT_DIR SSL_CERT_FILE"
PASSED = f"{POSIX} {WINDOWS} {SOLVERS} {DOWNLOADS} {CERTIFICATES}".split()
WITHHELD = ("PIP_PREFIX", "PIP_PYTHON", "PIP_REQUIRE_VIRTUALENV", "PIP_ROOT", "PIP_TARGET", "PIP_USER")
"""These would send the libraries somewhere else, or keep pip from fetching uv."""
OVERRULE_PIP_CERT = ("CURL_CA_BUNDLE", "REQUESTS_CA_BUNDLE")
"""Older versions of pip take these before their own variable, which is the one that our advice names."""


def chosen() -> dict[str, str]:
    """All the variables of a child."""
    variables = {name: value for name, value in os.environ.items() if _passes(name.upper(), value)}
    libraries = [str(folder) for folder in library_folders()]
    others = [folder for folder in os.get_exec_path() if not _belongs_to_osgeo4w(folder)]
    variables["PATH"] = os.pathsep.join(others + libraries)
    variables[cpp_runtime.VARIABLE] = os.pathsep.join(libraries)
    variables[language.VARIABLE] = language.current()
    variables["NUMBA_CACHE_DIR"] = str(kernel_folder())
    return variables


def library_folders() -> list[Path]:
    """Where QGIS for Windows keeps the C++ runtime, and the libraries that its own Python needs."""
    folders = [Path(sys.executable).parent, *(root / "bin" for root in _osgeo4w_roots())]
    holders = (folder for folder in folders if folder.is_absolute() and (folder / cpp_runtime.FILE).is_file())
    return list(dict.fromkeys(folder.resolve() for folder in holders))


def _passes(name: str, value: str) -> bool:
    if name in CERTIFICATES.split() and _belongs_to_osgeo4w(value):
        return False  # That list would hide the certificates that an organisation has given to Windows.
    if name in OVERRULE_PIP_CERT and os.environ.get("PIP_CERT"):
        return False
    return name not in WITHHELD and any(fnmatchcase(name, pattern) for pattern in PASSED)


def _osgeo4w_roots() -> list[Path]:
    """The folder of QGIS for Windows, or none."""
    root = os.environ.get("OSGEO4W_ROOT")
    return [Path(root).resolve()] if root else []


def _belongs_to_osgeo4w(path: str) -> bool:
    return any(Path(os.path.realpath(path)).is_relative_to(root) for root in _osgeo4w_roots())
