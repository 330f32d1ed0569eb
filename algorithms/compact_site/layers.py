"""The layers that show compact sites."""

from collections.abc import Sequence

import numpy as np
from qgis import core

from ...solvers.compact_site.problem import Site
from ...solvers.core.language import tr
from ..gis import raster_styles, styles
from ..gis.compat import SYMBOL_ENABLED, Wkb
from ..gis.labels import labelled
from ..gis.layers import Raster, Style, Vector, class_type
from ..gis.vector.geometry import outline
from .read import Study

GOOD_TO_BAD = ("#fbeeb0", "#d9a9b8", "#6a3d7a")
"""Apart from the first sites' colours, and from the white or grey that shows where cells are not eligible."""
RING_MM = 9.0
"""A site that is under half as wide on the map is circled."""
SMALL_ON_THE_MAP = f'try(sqrt("area_ha" * 10000) * 1000 / @map_scale < {RING_MM / 2}, false)'


def columns(study: Study, sites: Sequence[Site]) -> dict[str, np.ndarray]:
    """The fields of `OUTPUT` and `OUTPUT_ALTERNATIVES`."""
    means = np.reshape([site.means for site in sites], (len(sites), len(study.factor_names)))
    return {
        "rank": np.arange(1, len(sites) + 1),
        "cells": np.array([len(site.cells) for site in sites], int),
        "area_ha": np.array([study.ground.hectares(site.cells).sum() for site in sites]),
        "edges": np.array([site.edges for site in sites], int),
        **{name: np.array([getattr(site, name) for site in sites], float) for name in ("score", "objective", "gap")},
        **{f"mean_{number}": column for number, column in enumerate(means.T, 1)},
    }


def polygons(study: Study, sites: Sequence[Site], noun: str, opacity: float) -> Vector:
    """One for each site, which the legend calls by the noun and its rank."""
    style = styles.areas("rank", {rank: f"{noun} {rank}" for rank in range(1, len(sites) + 1)}, opacity)
    shapes = [outline(study.grid, site.cells).asGeometryCollection()[0] for site in sites]
    return Vector(columns(study, sites), Wkb.Polygon, study.grid.crs, lambda: shapes, easy_to_find(style, "rank"))


def easy_to_find(style: Style, label_field: str) -> Style:
    """Another style of polygons that have the field `area_ha`, with labels, and a ring around the small ones."""

    def with_rings(layer: core.QgsVectorLayer) -> None:
        style(layer)
        for symbol in layer.renderer().symbols(core.QgsRenderContext()):
            ring = core.QgsCentroidFillSymbolLayer()
            ring.setSubSymbol(_ring())
            ring.setDataDefinedProperty(SYMBOL_ENABLED, core.QgsProperty.fromExpression(SMALL_ON_THE_MAP))
            symbol.appendSymbolLayer(ring)

    return labelled(with_rings, label_field, from_centre=RING_MM / 2 + 1)


def _ring() -> core.QgsMarkerSymbol:
    """Dark on white, which shows on any ground."""
    hollow = {"name": "circle", "color": "transparent", "size": str(RING_MM)}
    symbol = core.QgsMarkerSymbol.createSimple(hollow | {"outline_color": "white", "outline_width": "1.3"})
    inner = core.QgsSimpleMarkerSymbolLayer.create(hollow | {"outline_color": styles.INK, "outline_width": "0.5"})
    symbol.appendSymbolLayer(inner)
    return symbol


def ranks(study: Study, sites: Sequence[Site]) -> Raster:
    """Each site's rank in its cells, and 0 elsewhere."""
    codes: np.ndarray = np.zeros(study.grid.shape, class_type(len(sites)))
    for rank, site in enumerate(sites, 1):
        codes[tuple(site.cells.T)] = rank
    return raster_styles.numbered(study.grid, codes, [tr("Site {0}", rank) for rank in range(1, len(sites) + 1)])


def cell_scores(study: Study) -> np.ndarray:
    """(rows, columns): what each eligible cell adds to a site's objective, and NaN for the others."""
    problem = study.problem
    score = np.zeros(study.grid.shape, np.float32)
    for factor, weight in zip(problem.factors, problem.weights, strict=True):
        if problem.rescale:
            values = factor[problem.eligible]
            best = values.max() if weight < 0 else values.min()
            span = float(values.max()) - float(values.min())
            score += (factor - best) * np.float32(weight * 99 / (span or 1)) + abs(weight)
        else:
            score += factor * np.float32(weight)
    score[~problem.eligible] = np.nan
    return score


def backdrop(study: Study, scores: np.ndarray, first: np.ndarray, last: np.ndarray) -> Raster:
    """The scores between two corners of the grid, in colours that are stretched over that part."""
    part = np.ascontiguousarray(scores[first[0] : last[0], first[1] : last[1]])
    return Raster(study.grid.window(first, last), part, np.nan, raster_styles.ramp(part, GOOD_TO_BAD))
