"""Which of a file's bands hold data, and which cells of them."""

from collections.abc import Sequence

import numpy as np
from osgeo import gdal

OPAQUE = (255, 32_767, 65_535)
"""What alpha bands of 8 and 16 bits hold where there is data."""
SAMPLE_SIDE = 512
BEYOND_ANY_VALUE = 1e38
"""Larger values stand for no data, whether or not the file says so."""
SINGLE_PRECISION = 2e-7
"""The relative error of a value that QGIS or a header has rounded to single precision."""
SCORING = "ALLOCUS_SCORING"
"""The key, in a band's metadata, of how its scores were given."""


def alpha_bands(dataset: gdal.Dataset) -> list[int]:
    """The numbers of the bands that say which cells are transparent."""
    colours = [dataset.GetRasterBand(number + 1).GetColorInterpretation() for number in range(dataset.RasterCount)]
    labelled = [number for number, colour in enumerate(colours, 1) if colour == gdal.GCI_AlphaBand and number > 1]
    if colours[:1] != [gdal.GCI_RedBand]:
        return labelled
    # GDAL labels any four bands of bytes as red, green, blue and alpha, and copies keep the labels.
    return [number for number in labelled if _is_mostly_opaque(dataset.GetRasterBand(number))]


def _is_mostly_opaque(band: gdal.Band) -> bool:
    sample = band.ReadAsArray(buf_xsize=min(band.XSize, SAMPLE_SIDE), buf_ysize=min(band.YSize, SAMPLE_SIDE))
    visible = sample[sample > 0]
    return bool(visible.size and visible.max() in OPAQUE and np.mean(visible == visible.max()) > 0.5)


def stored_values(
    dataset: gdal.Dataset, number: int, window: tuple[int, int, int, int], alphas: Sequence[int], use_no_data: bool
) -> np.ndarray:
    """A band's (left, top, columns, rows), before its scale and offset, with NaN where the file has no data.

    GDAL's own mask heeds only one of a mask band, a no-data value and an alpha band, and the last only in some types.
    """
    band = dataset.GetRasterBand(number)
    stored = band.ReadAsArray(*window)
    missing = np.zeros(stored.shape, bool)
    if stored.dtype.kind == "f":
        missing |= np.abs(stored) > BEYOND_ANY_VALUE
    if use_no_data and (declared := band.GetNoDataValue()) is not None:
        missing |= between(stored, declared, declared) if stored.dtype.kind == "f" else stored == declared
    flags = band.GetMaskFlags()
    if not flags & (gdal.GMF_ALL_VALID | gdal.GMF_ALPHA) and flags != gdal.GMF_NODATA:
        missing |= band.GetMaskBand().ReadAsArray(*window) == 0
    for alpha in alphas:
        missing |= ~(dataset.GetRasterBand(alpha).ReadAsArray(*window) > 0)
    values = stored.astype(np.promote_types(stored.dtype, np.float32), copy=False)
    values[missing] = np.nan
    return np.asarray(values)


def between(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """Whether values are in a range, as far as single precision can tell. An end that is NaN is open."""
    if low == high and float(low).is_integer() and values.dtype == float and (values == low).any():
        return np.asarray(values == low)  # Large codes may differ by less than the tolerance.
    if np.isnan(low) and np.isnan(high):
        return np.isnan(values)
    with np.errstate(invalid="ignore", over="ignore"):
        below = values < low - SINGLE_PRECISION * min(abs(low), BEYOND_ANY_VALUE)
        above = values > high + SINGLE_PRECISION * min(abs(high), BEYOND_ANY_VALUE)
    return np.asarray(~below & ~above)
