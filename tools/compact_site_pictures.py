"""Draws the pictures of docs/compact-site.md, in a folder where that page's example has been run."""

import tempfile
from pathlib import Path

import numpy as np
from headless import ROOT, Headless
from osgeo import gdal
from qgis.PyQt.QtGui import QColor, QGuiApplication, QImage, QPainter

from allocus.algorithms.compact_site.layers import GOOD_TO_BAD
from allocus.algorithms.gis.styles import colour

FACTORS = ["cover.tif", "slope.tif", "access.tif"]
EXAMPLE = {"FACTORS": FACTORS, "RESCALE": "false", "AREA": "zion/park.gpkg", "SIZE_UNIT": 1, "TIME_LIMIT": 20, "GAP": 1}
CELLS = 66
"""Along the side of a panel."""
PIXELS_PER_CELL = 4
CAPTION_HEIGHT = 42
GUTTER = 10
PICTURES = {
    "compact-site": [("10 ha", 10, (1, 2, 1), 10)],
    "compact-site-compactness": [(f"Compactness {price}", 25, (1, 2, 1), price) for price in (1, 10, 100)],
    "compact-site-weights": [
        (f"{name}: weights {', '.join(map(str, weights))}", 25, weights, 25)
        for name, weights in (("Cover", (8, 1, 1)), ("Slope", (1, 8, 1)), ("Access", (1, 1, 8)))
    ],
}
"""Each panel's title, hectares, weights and compactness."""


def panel(qgis: Headless, hectares: int, weights: tuple[int, ...], compactness: int) -> tuple[np.ndarray, str]:
    """The colours of the cells round the best site, and a line of its figures."""
    given = {"SIZE": hectares, "WEIGHTS": ",".join(map(str, weights)), "COMPACTNESS": compactness}
    result = qgis.run("compactsite", EXAMPLE | given | {"OUTPUT": "panel.gpkg", "OUTPUT_RASTER": "panel.tif"})
    print(given, f"gap {result['PROVEN_GAP']:.2f}%")
    site = gdal.Open("panel.tif").ReadAsArray() == 1
    factors = np.array([gdal.Open(name).ReadAsArray() for name in FACTORS])
    park = gdal.Translate("", "panel.tif", format="MEM")
    gdal.Rasterize(park, "zion/park.gpkg", burnValues=[2])
    cells = np.argwhere(site)
    top, left = (cells.min(axis=0) + cells.max(axis=0) - CELLS) // 2
    window = np.s_[top : top + CELLS, left : left + CELLS]
    scores = np.where(park.ReadAsArray() == 2, np.tensordot(weights, factors, 1), np.nan)[window]
    stops = np.linspace(*np.nanpercentile(scores, [2, 98]), len(GOOD_TO_BAD))
    channels = np.array([QColor(hue).getRgb()[:3] for hue in GOOD_TO_BAD]).T
    colours = np.nan_to_num(np.stack([np.interp(scores, stops, channel) for channel in channels], axis=-1), nan=255)
    colours[site[window]] = QColor(colour(0)).getRgb()[:3]
    edges = np.diff(site, axis=0).sum() + np.diff(site, axis=1).sum()
    means = ", ".join(f"{mean:.1f}" for mean in factors[:, site].mean(axis=1))
    return colours.astype(np.uint8), f"{edges} edges; means {means}"


def main(qgis: Headless) -> None:
    side = CELLS * PIXELS_PER_CELL
    for name, panels in PICTURES.items():
        image = QImage((side + GUTTER) * len(panels) - GUTTER, side + CAPTION_HEIGHT, QImage.Format.Format_RGB32)
        image.fill(QColor("white"))
        painter = QPainter(image)
        font = painter.font()
        font.setPixelSize(13)
        painter.setFont(font)
        for index, (title, *settings) in enumerate(panels):
            colours, figures = panel(qgis, *settings)
            left = index * (side + GUTTER)
            cells = QImage(colours.tobytes(), CELLS, CELLS, 3 * CELLS, QImage.Format.Format_RGB888)
            painter.drawImage(left, 0, cells.scaled(side, side))
            painter.drawText(left, side + 17, title)
            painter.drawText(left, side + 35, figures)
        painter.end()
        image.save(str(ROOT / "docs" / "images" / f"{name}.png"))


if __name__ == "__main__":
    application = QGuiApplication([])
    with tempfile.TemporaryDirectory() as profile:
        main(Headless(Path(profile)))
