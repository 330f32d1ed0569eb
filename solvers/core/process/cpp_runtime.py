"""Microsoft's C++ runtime, which Numba and OR-Tools need on Windows, and which neither Python nor Windows brings.

QGIS has a copy, scikit-learn has one, and many machines have one in System32. Code that was built against a newer
runtime crashes on an older one, so the engine loads the newest before any library asks for it.
"""

import os
import sys
import sysconfig
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

FILE = "msvcp140.dll"
VARIABLE = "ALLOCUS_DLL_FOLDERS"
"""QGIS's folders of libraries, written as in PATH."""
HEADER_POINTER = slice(60, 64)
"""Where a DLL says at which byte its PE header starts."""
LINKER_VERSION = slice(26, 28)
"""In the PE header: the major and minor version of the linker, which for this DLL are the runtime's own."""


def load() -> None:
    """Does nothing on other systems, or where there is no copy."""
    if sys.platform == "win32":
        folders = [
            Path(os.environ.get("SYSTEMROOT", "")) / "System32",
            Path(sys.base_prefix),
            *(Path(folder) for folder in os.environ.get(VARIABLE, "").split(os.pathsep) if folder),
            Path(sysconfig.get_path("purelib")) / "sklearn" / ".libs",
        ]
        for folder in folders[1:]:
            if (folder / FILE).is_file():
                os.add_dll_directory(str(folder))  # For the runtime's smaller parts, such as vcruntime140_1.dll.
        with suppress(ImportError, OSError):  # The libraries may yet find a copy, and will say so if they do not.
            import ctypes  # OSGeo4W's may need the folders above.

            if chosen := newest(folders):
                ctypes.CDLL(str(chosen / FILE))


def newest(folders: Iterable[Path]) -> Path | None:
    """The first of the folders whose copy is as new as any."""
    holders = [folder for folder in folders if (folder / FILE).is_file()]
    return max(holders, key=lambda folder: _version(folder / FILE), default=None)


def _version(library: Path) -> tuple[int, ...]:
    content = library.read_bytes()
    header = content[int.from_bytes(content[HEADER_POINTER], "little") :]
    return tuple(header[LINKER_VERSION])
