"""Files that break off, as after an interrupted copy. QGIS takes the part before the break for the whole."""

from collections.abc import Iterator
from contextlib import contextmanager

from ....solvers.core.errors import InputError
from ....solvers.core.language import tr
from ..compat import gdal_failures

STOPPED_READING = ("parsing", "fread", "i/o failure", "too many features have accumulated")
"""In the failures after which GDAL gives no more of a file."""


@contextmanager
def read_to_the_end(name: str) -> Iterator[None]:
    """Refuse a layer that GDAL gives up on within this block."""
    with gdal_failures() as failures:
        try:
            yield
        finally:  # The break explains any other error that the block raised.
            for failure in failures:
                if any(sign in failure.lower() for sign in STOPPED_READING):
                    raise InputError(
                        tr(
                            "{0} could not be read to its end: {1}. If it was downloaded, fetch it again.",
                            f'"{name}"',
                            failure.rstrip("."),
                        )
                    )
