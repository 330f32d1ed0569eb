"""A land-use plan as layers."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...solvers.core.language import tr
from ...solvers.core.tolerances import ROUNDING
from ...solvers.land_use.problem import FOOD, NO_REGION, Solution
from ..framework.features import point_layer
from ..gis import raster_styles, styles
from ..gis.compat import Wkb
from ..gis.layers import Raster, Style, Vector
from .read import Study

IDLE = 255
NO_DATA = 254
FOOD_COLOUR = "#ece3b8"
IDLE_COLOUR = "#b4b9bb"
REGION_COLOUR = "#5f6e72"
LARGE_MARKER_MM = 2.6
SMALL_MARKER_MM = 1.6
MOST_LARGE_MARKERS = 300
LEAST_WEIGHT = 1e-12
"""Of a supplying cell in the place of its centre, so that one with no product has a place too."""
FORMATS_FIELDS = ("fid", "geom")


@dataclass(frozen=True)
class Plan:
    """A solution, with the sums and the layers that are made of it."""

    study: Study
    solution: Solution

    @cached_property
    def use_names(self) -> list[str]:
        """Food, and then the other uses."""
        return [tr("Food"), *self.study.problem.uses.names]

    @cached_property
    def products(self) -> np.ndarray:
        """Of each share."""
        return self.study.problem.products(self.solution)

    @cached_property
    def _share_hectares(self) -> np.ndarray:
        return np.asarray(self.solution.shares * self.study.hectares[self.solution.cells])

    @cached_property
    def hectares(self) -> np.ndarray:
        """(1 + uses + 1,): of food, of each other use, and idle."""
        used = np.bincount(self.solution.uses, self._share_hectares, len(self.use_names))
        return np.append(used, _idle(self.study.hectares.sum(), used.sum()))

    def _by_region(self, values: np.ndarray) -> np.ndarray:
        """(regions, 1 + uses): sums of a value for each share."""
        count = len(self.use_names)
        region = self.study.problem.region[self.solution.cells] - NO_REGION
        sums = np.bincount(region * count + self.solution.uses, values, (len(self.study.regions.ids) + 1) * count)
        return sums.reshape(-1, count)[1:].astype(float)

    @property
    def palette(self) -> dict[int, str]:
        """For the codes of food, of each other use, and of idle land."""
        others = {use: styles.colour(use - 1) for use in range(1, len(self.use_names))}
        return {FOOD: FOOD_COLOUR, **others, IDLE: IDLE_COLOUR}

    def main_use_raster(self, lists_idle: bool = False) -> Raster:
        """The use with the largest share of each cell. Of equal ones, the first.

        The legend has idle land where there is any, or where it `lists_idle` for other bands' sake.
        """
        study = self.study
        plan = self.solution
        main = np.full(len(study.cells), IDLE, np.uint8)
        idle_share = 1 - np.bincount(plan.cells, plan.shares, len(study.cells))
        largest_last = np.lexsort((-plan.uses, plan.shares))
        largest_last = largest_last[plan.shares[largest_last] >= idle_share[plan.cells[largest_last]]]
        main[plan.cells[largest_last]] = plan.uses[largest_last]
        codes = np.full(study.grid.shape, NO_DATA, np.uint8)
        codes[tuple(study.cells.T)] = main
        labels = [*self.use_names, tr("Idle")] if IDLE in main or lists_idle else self.use_names
        listed = dict(itertools.islice(self.palette.items(), len(labels)))
        return Raster(study.grid, codes, NO_DATA, raster_styles.classes(listed, labels), self.palette)

    def share_raster(self) -> Raster:
        """A band for food, and one for each other use."""
        study = self.study
        plan = self.solution
        bands = np.full((len(self.use_names), *study.grid.shape), math.nan, np.float32)
        bands[:, study.cells[:, 0], study.cells[:, 1]] = 0
        bands[plan.uses, study.cells[plan.cells, 0], study.cells[plan.cells, 1]] = plan.shares
        return Raster(
            study.grid, bands, math.nan, raster_styles.ramp_between({0: "0", 1: "1"}), band_names=self.use_names
        )

    def centre_table(self) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The centres' columns, and their (x, y): the mean of the supplying cells, by product."""
        study = self.study
        plan = self.solution
        region, use = np.nonzero(plan.centres)
        weights = self.products + LEAST_WEIGHT * plan.shares
        throughput, total, *moments = (
            self._by_region(values)[region, use + 1]
            for values in (self.products, weights, *(weights * (study.cells[plan.cells].T + 0.5)))
        )
        columns = {
            "region": study.regions.ids[region],
            "use": np.array(self.use_names, object)[use + 1],
            "throughput": throughput,
        }
        return columns, study.grid.to_map(np.column_stack(moments) / total[:, None])

    def centre_layer(self) -> Vector:
        """A point for each centre."""
        columns, xy = self.centre_table()
        return point_layer(columns, xy, self.study.grid.crs, centre_style(self.study, len(xy)))

    def region_layer(self) -> Vector:
        """Each region with its number of centres and its hectares of every use."""
        study = self.study
        count = len(study.regions.ids)
        used = self._by_region(self._share_hectares)
        whole = np.bincount(study.problem.region - NO_REGION, study.hectares, count + 1)[1:]
        centres = self.solution.centres.sum(axis=1)
        columns = {"region": study.regions.ids, "centres": np.pad(centres, (0, count - len(centres)))}
        columns |= hectare_columns(study, [*used.T, _idle(whole, used.sum(axis=1))], columns)
        return Vector(columns, Wkb.MultiPolygon, study.grid.crs, study.regions.shapes, styles.outlines(REGION_COLOUR))

    def market_table(self) -> Vector:
        """Each commodity's quantity and price."""
        problem = self.study.problem
        codes = self.study.markets.codes
        quantities = problem.grown(self.solution)
        return Vector(
            {
                "commodity": codes.astype(int) if (codes == codes.round()).all() else codes,
                "quantity": quantities,
                "price": problem.demand.prices_at(quantities),
                "name": np.array(self.study.markets.names, object),
            }
        )


def _idle(whole: np.ndarray, used: np.ndarray) -> np.ndarray:
    """What is left, unless that is only rounding."""
    return np.where(whole - used > ROUNDING * whole, whole - used, 0.0)


def centre_style(study: Study, count: int) -> Style:
    """In the colours of their uses, and smaller where there are many."""
    uses = study.problem.uses
    shown = [name for name, needs in zip(uses.names, uses.need_centres, strict=True) if needs]
    size = LARGE_MARKER_MM if count < MOST_LARGE_MARKERS else SMALL_MARKER_MM
    return styles.on_white(
        styles.classed_markers("use", {name: name for name in uses.names}, size, "circle", only=shown)
    )


def hectare_columns(study: Study, hectares: Sequence[np.ndarray], others: Iterable[str]) -> dict[str, np.ndarray]:
    """`food`, a column named after each use, and `idle`. A name that is taken, also by the `others`, gains a _."""
    taken = {*others, *FORMATS_FIELDS}
    columns = {}
    for name, values in zip(["food", *study.problem.uses.names, "idle"], hectares, strict=True):
        while name.casefold() in taken:
            name += "_"
        taken.add(name.casefold())
        columns[name] = values
    return columns


def hectare_aliases(study: Study, others: Iterable[str]) -> dict[str, str]:
    """For the fields of `hectare_columns`."""
    titles = [tr("Food"), *study.problem.uses.names, tr("Idle")]
    fields = hectare_columns(study, [np.zeros(0)] * len(titles), others)
    return {field: tr("{0} (ha)", title) for field, title in zip(fields, titles, strict=True)}
