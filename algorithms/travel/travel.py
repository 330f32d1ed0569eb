"""Travel between layers, from whichever source the user gave: straight lines, roads or a table."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...solvers.core.distance import kilometres, on_earth
from ...solvers.core.errors import InputError, TooLargeError
from ...solvers.core.language import tr
from ...solvers.core.memory import require_memory
from ..engine.session import Engine
from ..framework import parameters as p
from ..framework.features import Features
from ..framework.inputs import Inputs
from ..gis.compat import Wkb
from ..gis.ground import DEGREES, metres_per_unit, reproject
from ..gis.layers import Style, Vector
from ..gis.raster.grid import Grid
from ..gis.vector.geometry import line
from . import roads, travel_table
from .roads import RoadLayer
from .travel_table import TravelTable

MOST_PAIRS, BYTES_PER_PAIR = 1_000_000_000, 40


def declare() -> list[p.Parameter]:
    return [*roads.declare(), *travel_table.declare()]


class Travel:
    def __init__(
        self,
        inputs: Inputs,
        engine: Engine,
        layers: Sequence[Features],
        grid: Grid | None = None,
        shared_ids: bool = False,
    ) -> None:
        """With a `grid`, its pixels are destinations too. With `shared_ids`, an id is one place in all layers."""
        self._log, self.roads, self._table = inputs.log, None, None
        if not grid and inputs.given("TRAVEL_TABLE"):
            if inputs.given("NETWORK"):
                raise InputError(tr("Both roads and a travel table are given. Travel comes from one: clear the other."))
            self._table, self.unit = TravelTable(inputs, layers, shared_ids), tr("(in the table's unit)")
        for layer in () if self._table else layers:
            layer.locate()
        self.located = all(layer.located for layer in layers)
        placed = [layer.crs for layer in layers if layer.located and layer.crs.isValid()]
        self.crs = grid.crs if grid else (*placed, layers[0].crs)[0]
        if self._table:
            return
        points = [layer.xy(self.crs) for layer in layers] + (
            [grid.to_map(grid.lattice(9)).reshape(-1, 2)] if grid else []
        )
        self._metres = metres_per_unit(np.vstack(points), self.crs)
        self.unit = tr("minutes") if inputs.given("NETWORK") and inputs.given("SPEED") else "km"
        if inputs.given("NETWORK"):
            self.roads = RoadLayer(inputs, engine, self.crs, self.positions)
        way, surface = (
            tr("along the roads") if self.roads else tr("in straight lines"),
            tr("map") if self._metres else tr("ellipsoid"),
        )
        inputs.log.note(tr("Travel is {0}, in {1}, measured on the {2}.", way, self.unit, surface))

    def positions(self, xy: np.ndarray) -> np.ndarray:
        """Of points in `crs`, for `core.distance`."""
        return xy * (self._metres / 1000) if self._metres else on_earth(reproject(xy, self.crs, DEGREES))

    def matrix(self, origins: Features, destinations: Features) -> np.ndarray:
        """Infinite where there is no route."""
        what = tr("The travel between {0:,} and {1:,} places", len(origins), len(destinations))
        if len(origins) * len(destinations) > MOST_PAIRS:
            raise TooLargeError(
                tr("{0} is past the limit of {1:,} pairs. Merge or leave out some of them.", what, MOST_PAIRS)
            )
        require_memory(BYTES_PER_PAIR * len(origins) * len(destinations), what, tr("Merge or leave out some of them."))
        if source := self._table or self.roads:
            return source.matrix(origins, destinations)
        starts, ends = (self.positions(layer.xy(self.crs)) for layer in (origins, destinations))
        travel = np.empty((len(starts), len(ends)))
        for first in range(0, len(starts), step := 100_000 // len(ends) + 1):
            self._log.check_cancel()
            travel[first : first + step] = kilometres(starts[first : first + step, None], ends)
        return travel

    def xy(self, layer: Features) -> np.ndarray:
        return layer.xy(self.crs) if self.located else np.full((len(layer), 2), math.nan)

    def flows(
        self,
        origins: tuple[Features, np.ndarray],
        destinations: tuple[Features, np.ndarray],
        amounts: np.ndarray,
        travel: np.ndarray,
        costs: np.ndarray,
        style: Style,
        **more: np.ndarray,
    ) -> Vector:
        """Each end is a layer, and the feature of each flow."""
        from_ids, to_ids = (layer.ids[chosen] for layer, chosen in (origins, destinations))
        columns = {"from_id": from_ids, "to_id": to_ids, "amount": amounts, "travel": travel, "cost": costs, **more}
        starts, ends = (self.xy(layer)[chosen] for layer, chosen in (origins, destinations))
        return self.lines(columns, starts, ends, style)

    def lines(self, columns: dict[str, Any], starts: np.ndarray, ends: np.ndarray, style: Style) -> Vector:
        """Flows between points in `crs`, along the roads if there are any; a table if there are no places."""
        if not self.located:
            return Vector(columns)
        ways = list(self.roads.routes(starts, ends)) if self.roads and len(starts) else np.stack([starts, ends], axis=1)
        return Vector(columns, Wkb.LineString, self.crs, lambda: map(line, ways), style)
