"""Finding out whether files can be replaced, and replacing all of them or none. It needs nothing from QGIS."""

import errno
import os
import secrets
import shutil
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ....solvers.core.errors import AllocusError
from ....solvers.core.language import tr

IN_USE = (32, 33)
"""Windows' codes for a file that is open, and for one that is locked."""
BAD_NAME = (123, 206)
"""Windows' codes for a name with a forbidden character, and for one that is too long."""
FULL_BYTES = 2**20
"""A disk with less than this free is full."""
PAUSES = (0.1, 0.3, 0.6)
"""Seconds between attempts to move a file that is in use. A virus scanner holds a new file for a moment."""


class OutputError(AllocusError):
    """An output cannot be written. The message says which, why, and what to do on this system."""

    def __init__(self, path: object, cause: Exception) -> None:
        reason = getattr(cause, "strerror", None) or str(cause)
        message = tr("{0} could not be written: {1}", path, f"{reason.strip().rstrip('.')}.")
        super().__init__(f"{message} {advice(cause)}".strip())


def advice(error: Exception) -> str:
    """What the user can do about an error of the file system, if anything is known."""
    code = getattr(error, "errno", None)
    windows_code = getattr(error, "winerror", None)
    if windows_code in IN_USE or code == errno.EBUSY:
        return tr("Close it in the program that has it open, or remove its layer from QGIS, or name another file.")
    if code in (errno.ENOSPC, errno.EDQUOT):
        return tr("Free some space, or choose another disk.")
    if windows_code in BAD_NAME or code in (errno.ENAMETOOLONG, errno.EINVAL):
        return tr("Choose a shorter path, without punctuation in its names.")
    if code not in (errno.EACCES, errno.EPERM, errno.EROFS):
        return ""
    if sys.platform == "win32":
        return tr(
            "Close the file if it is open, clear Read-only in its Properties, or choose a folder of your own. "
            "Controlled folder access, in Windows Security, may also bar QGIS."
        )
    if sys.platform == "darwin":
        return tr(
            "Check its permissions under Get Info, or choose a folder of your own. QGIS may also need access under "
            "Privacy & Security, Files and Folders."
        )
    return tr("Check the permissions of the file and of its folder, or choose a folder of your own.")


def with_cause(error: Exception, folder: Path) -> Exception:
    """GDAL's messages seldom say that the disk is full, so that is looked up."""
    with suppress(OSError):
        if shutil.disk_usage(nearest_folder(folder)).free < FULL_BYTES:
            return OSError(errno.ENOSPC, tr("The disk is full."))
    return error


def new_folder(parent: Path, prefix: str = ".allocus-", private: bool = False) -> Path:
    """Make a folder with an unused name.

    On Windows `tempfile.mkdtemp` takes a refusal for a name that is taken, and tries 2³¹ others. Files made
    in a `private` folder there stay private when they are moved out.
    """
    folder = parent / f"{prefix}{secrets.token_hex(4)}"
    folder.mkdir(0o700 if private else 0o777)
    return folder


def nearest_folder(folder: Path) -> Path:
    """The folder itself, or else the nearest one above it that exists."""
    for place in (folder, *folder.parents):
        if place.is_dir():
            return place
        if place.exists():
            raise NotADirectoryError(errno.ENOTDIR, tr("{0} is a file, not a folder.", place))
    raise FileNotFoundError(errno.ENOENT, tr("There is no drive {0}", folder.anchor))


def check_writable(path: Path) -> None:
    """Raise `OSError` if there is something at `path` other than a file that the user may change."""
    if path.exists() and not path.is_file():
        raise OSError(tr("A folder or a device has that name."))
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, tr("It is read-only."))


def check_replaceable(path: Path) -> None:
    """Raise `OSError` if a file at `path` could not be moved away."""
    check_writable(path)
    if sys.platform == "win32" and path.exists():
        _move(path, path)  # It changes nothing, but is refused while any program has the file open.


@contextmanager
def replaced(new_files: Mapping[Path, Path], stale: Iterable[Path] = ()) -> Iterator[None]:
    """Move the new file for each destination into place, and remove the `stale` ones.

    If that fails, or the `with` block does, every file goes back to where it was.
    """
    kept_in: dict[Path, Path] = {}
    """For each folder, the hidden one in which its earlier files wait."""
    with ExitStack() as undo:
        for path in dict.fromkeys([*stale, *new_files]):
            try:
                _make_folders(path.parent, undo)
                if path.is_file():
                    if path.parent not in kept_in:
                        kept_in[path.parent] = new_folder(path.parent, ".allocus-earlier-")
                        undo.callback(_remove_if_empty, kept_in[path.parent])
                    earlier = kept_in[path.parent] / path.name
                    _move(path, earlier)
                    undo.callback(_put_back, earlier, path)
                if path in new_files:
                    _move(new_files[path], path)
                    undo.callback(_put_back, path, new_files[path])
            except OSError as error:
                raise OutputError(path, error) from None
        yield
        undo.pop_all()
    for folder in kept_in.values():
        shutil.rmtree(folder, ignore_errors=True)


def _make_folders(folder: Path, undo: ExitStack) -> None:
    for place in reversed((folder, *folder.parents)):
        if not place.exists():
            place.mkdir(exist_ok=True)
            undo.callback(_remove_if_empty, place)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _move(source: Path, destination: Path) -> None:
    for pause in (*PAUSES, None):
        try:
            source.replace(destination)
            return
        except OSError as error:
            if pause is None or getattr(error, "winerror", None) not in IN_USE:
                raise
            time.sleep(pause)


def _put_back(source: Path, destination: Path) -> None:
    try:
        _move(source, destination)
    except OSError as error:
        raise AllocusError(tr("{0} could not be moved back to {1}: {2}", source, destination, error.strerror)) from None
