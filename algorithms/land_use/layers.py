"""A land-use plan as layers and as a report."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...solvers.core.errors import figure
from ...solvers.core.language import tr
from ...solvers.land_use.problem import FOOD, Problem, Solution
from ..framework.features import point_layer
from ..gis import styles
from ..gis.compat import Wkb
from ..gis.layers import Raster, Vector
from ..gis.raster.grid import Grid
from ..report import charts
from ..report.page import Page
from .regions import Regions

IDLE, NO_DATA = 255, 254


@dataclass(frozen=True)
class Study:
    problem: Problem
    grid: Grid
    cells: np.ndarray
    """(cells, 2): each one's row and column."""
    hectares: np.ndarray
    regions: Regions
    codes: np.ndarray
    """Of the commodities."""
    limits: list[str]


@dataclass(frozen=True)
class Plan:
    study: Study
    solution: Solution

    @cached_property
    def _names(self) -> list[str]:
        return [tr("Food"), *self.study.problem.uses.names]

    @cached_property
    def _products(self) -> np.ndarray:
        return self.study.problem.products(self.solution)

    def _by_region(self, values: np.ndarray) -> np.ndarray:
        """(regions, 1 + uses): sums of a value for each share."""
        count, region = len(self._names), self.study.problem.region[self.solution.cells] + 1
        sums = np.bincount(region * count + self.solution.uses, values, (len(self.study.regions.ids) + 1) * count)
        return sums.reshape(-1, count)[1:].astype(float)

    def main_uses(self) -> Raster:
        study, plan = self.study, self.solution
        main, largest = (
            np.full(len(study.cells), IDLE, np.uint8),
            1 - np.bincount(plan.cells, plan.shares, len(study.cells)),
        )
        order = np.lexsort((-plan.uses, plan.shares))
        order = order[plan.shares[order] >= largest[plan.cells[order]]]
        main[plan.cells[order]] = plan.uses[order]
        codes = np.full(study.grid.shape, NO_DATA, np.uint8)
        codes[tuple(study.cells.T)] = main
        palette = (
            {FOOD: "#ece3b8"} | {use: styles.colour(use - 1) for use in range(1, len(self._names))} | {IDLE: "#b4b9bb"}
        )
        return Raster(study.grid, codes, NO_DATA, styles.classes(palette, [*self._names, tr("Idle")]), palette)

    def shares(self) -> Raster:
        study, plan = self.study, self.solution
        bands = np.full((len(self._names), *study.grid.shape), math.nan, np.float32)
        bands[:, study.cells[:, 0], study.cells[:, 1]] = 0
        bands[plan.uses, study.cells[plan.cells, 0], study.cells[plan.cells, 1]] = plan.shares
        return Raster(study.grid, bands, math.nan, styles.ramp(np.repeat([0.0, 1], 9)), band_names=self._names)

    def centres(self) -> Vector:
        study, plan = self.study, self.solution
        region, use = np.nonzero(plan.centres)
        weights = self._products + 1e-12 * plan.shares
        through, total, *moments = (
            self._by_region(values)[region, use + 1]
            for values in (self._products, weights, *(weights * (study.cells[plan.cells].T + 0.5)))
        )
        columns = {
            "region": study.regions.ids[region],
            "use": np.array(self._names, object)[use + 1],
            "throughput": through,
        }
        classes: dict[object, str] = {name: name for name in self._names[1:]}
        shown = [name for name, needs in zip(classes, study.problem.uses.need_centres, strict=True) if needs]
        style = styles.classed_markers("use", classes, 2.6 if len(use) < 300 else 1.6, "circle", only=shown)
        return point_layer(columns, study.grid.to_map(np.column_stack(moments) / total[:, None]), study.grid.crs, style)

    def regions(self) -> Vector:
        study, plan = self.study, self.solution
        areas, count = self._by_region(plan.shares * study.hectares[plan.cells]), len(study.regions.ids)
        whole = np.bincount(study.problem.region + 1, study.hectares, count + 1)[1:]
        centres = np.append(plan.centres.sum(axis=1), np.zeros(count - len(plan.centres), int))
        columns = {"region": study.regions.ids, "centres": centres}
        taken = {"region", "centres", "fid", "geom"}
        for name, hectares in zip(
            ["food", *self._names[1:], "idle"], [*areas.T, (whole - areas.sum(axis=1)).clip(0)], strict=True
        ):
            while name.casefold() in taken:
                name += "_"
            taken.add(name.casefold())
            columns[name] = hectares
        return Vector(columns, Wkb.MultiPolygon, study.grid.crs, study.regions.shapes, styles.outlines("#5f6e72"))

    def _quantities(self) -> tuple[np.ndarray, np.ndarray]:
        """Of each commodity, today and in the plan."""
        problem, food, count = self.study.problem, self.solution.uses == FOOD, len(self.study.codes)
        grown = np.bincount(problem.commodity[self.solution.cells[food]], self._products[food], count).astype(float)
        return np.bincount(problem.commodity, problem.food_yield, count), grown

    def markets(self) -> Vector:
        codes, quantities = self.study.codes, self._quantities()[1]
        codes = codes.astype(int) if (codes == codes.round()).all() else codes
        return Vector(
            {"commodity": codes, "quantity": quantities, "price": self.study.problem.demand.prices_at(quantities)}
        )

    def describe(self, page: Page) -> None:
        study, plan, uses = self.study, self.solution, self.study.problem.uses
        areas, total = (
            np.bincount(plan.uses, plan.shares * study.hectares[plan.cells], len(self._names)),
            study.hectares.sum(),
        )
        page.summary(
            tr(
                "Of {0} ha, {1:.0%} stays in food, {2:.0%} turns to other uses and {3:.0%} lies idle. "
                "Processing centres that open: {4:,}.",
                charts.rounded(total),
                areas[0] / total,
                areas[1:].sum() / total,
                max(0, 1 - areas.sum() / total),
                plan.centres.sum(),
            )
        )
        page.map(
            tr("Main uses"),
            {**({tr("Centres"): self.centres()} if plan.centres.any() else {}), tr("Main use"): self.main_uses()},
        )
        page.chart(
            tr("Area by use (ha)"), charts.bars([*self._names, tr("Idle")], [*areas, max(0, total - areas.sum())])
        )
        (before, after), names = self._quantities(), [tr("Commodity {0}", figure(code)) for code in study.codes]
        prices = [study.problem.demand.prices_at(quantities) for quantities in (before, after)]
        page.chart(tr("Change in food prices (%)"), charts.changes(names, *prices))
        headings = (tr("Market"), tr("Quantity today"), tr("Quantity planned"), tr("Price today"), tr("Price planned"))
        page.table(tr("Markets"), list(zip(headings, (names, before, after, *prices), strict=True)))
        made, needy = np.bincount(plan.uses, self._products, len(self._names))[1:], uses.need_centres
        if needy.any():
            columns = (np.array(uses.names, object), plan.centres.sum(axis=0), uses.threshold, made)
            headings_of_centres = (tr("Use"), tr("Centres"), tr("Threshold"), tr("Throughput"))
            page.table(
                tr("Centres"), [(name, one[needy]) for name, one in zip(headings_of_centres, columns, strict=True)]
            )
        if study.limits:
            used = np.bincount(uses.limit + 1, made, len(study.limits) + 1)[1:]
            binds = [tr("Yes") if full else tr("No") for full in used >= uses.maximum * (1 - 1e-4)]
            limits = (study.limits, uses.maximum, used, binds, plan.shadow_prices)
            page.table(
                tr("Limits"),
                list(
                    zip((tr("Limit"), tr("Maximum"), tr("Used"), tr("Binds"), tr("Shadow price")), limits, strict=True)
                ),
            )
