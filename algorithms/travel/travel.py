"""Travel between layers, from whichever source the user gave: straight lines, roads or a table."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...solvers.core import travel_forms
from ...solvers.core.distance import kilometres
from ...solvers.core.errors import InputError, TooLargeError
from ...solvers.core.language import tr
from ...solvers.core.memory import require_memory
from ...solvers.travel.tuning import BYTES_PER_DISTANCE, LARGEST_MATRIX
from ..engine.session import Engine
from ..framework import parameters as p
from ..framework.features import Features
from ..framework.inputs import Inputs
from ..gis.compat import Wkb
from ..gis.layers import Style, Vector
from ..gis.raster.grid import Grid
from ..gis.roads.surface import Surface, multiline
from ..gis.vector.crs import check_borrowed
from ..gis.vector.geometry import line
from . import roads, travel_table
from .read_roads import RoadReader
from .roads import RoadLayer
from .travel_table import TravelTable

MOST_PAIRS = 1_000_000_000
LARGEST_STRAIGHT_MATRIX = 1_000_000
"""Pairs. With more, measuring only the near ones is quicker."""
PAIRS_PER_BATCH = 100_000
"""Straight lines that are measured between two looks at Cancel."""
GRID_SAMPLES = 9
"""A grid's scale is judged at this many points along each side."""


def declare() -> list[p.Parameter]:
    """The parameters of roads and of travel tables."""
    return [*roads.declare(), *travel_table.declare()]


class Travel:
    """The travel between the features of some layers, and the lines that show it."""

    unit: str
    """For users to read after a number."""
    located: bool
    """Whether all the layers have places. With a table they need none."""

    def __init__(
        self,
        inputs: Inputs,
        engine: Engine,
        layers: Sequence[Features],
        grid: Grid | None = None,
        shared_ids: bool = False,
    ) -> None:
        """With a `grid`, its pixels are destinations too. With `shared_ids`, an id is one place in all layers."""
        self._log = inputs.log
        self.roads: RoadLayer | None = None
        self._table: TravelTable | None = None
        if not grid and inputs.given("TRAVEL_TABLE"):
            if inputs.given("NETWORK"):
                raise InputError(tr("Both roads and a travel table are given. Travel comes from one: clear the other."))
            self._table = TravelTable(inputs, layers, shared_ids)
            self.unit = tr("(in the table's unit)")
        if inputs.choice("NETWORK_MODE") and not inputs.given("NETWORK"):
            self._log.warn(tr("{0} has no effect, since no roads are given.", inputs.label("NETWORK_MODE")))
        for layer in () if self._table else layers:
            layer.locate()
        self.located = all(layer.located for layer in layers)
        placed = [layer.crs for layer in layers if layer.located and layer.crs.isValid()]
        self.crs = grid.crs if grid else (*placed, layers[0].crs)[0]
        if self._table:
            return
        reader = RoadReader(inputs, self.crs) if inputs.given("NETWORK") else None
        if reader and not grid and not placed:
            self.crs = reader.layer.crs
        for layer in (*layers, *([reader.layer] if reader else ())):
            if not layer.crs.isValid():
                check_borrowed(layer.source.features, self.crs)
        places = [layer.xy(self.crs) for layer in layers]
        if grid:
            places.append(grid.to_map(grid.lattice(GRID_SAMPLES)).reshape(-1, 2))
        self._surface = Surface(self.crs, np.vstack(places), reader.xy if reader else None)
        self.unit = tr("minutes") if reader and reader.is_timed else "km"
        if reader:
            self.roads = RoadLayer(reader, self._surface, engine, inputs.log)
        else:
            inputs.log.caveat = tr("All travel is measured in straight lines. By road it would be longer.")
        way = tr("along the roads") if reader else tr("in straight lines")
        surface = tr("map") if self._surface.is_map else tr("ellipsoid")
        if reader and inputs.given("ROAD_COST"):
            self.unit = tr("(in the unit of the roads' cost)")
            inputs.log.note(tr("Travel is along the roads, in the unit of {0}.", inputs.label("ROAD_COST")))
        else:
            inputs.log.note(tr("Travel is {0}, in {1}, measured on the {2}.", way, self.unit, surface))

    def positions(self, xy: np.ndarray) -> np.ndarray:
        """Of points in `crs`, for `core.distance`."""
        return self._surface.positions(xy)

    def matrix(
        self, origins: Features, destinations: Features, reverse: bool = False, allow_far: bool = False
    ) -> np.ndarray:
        """(origins, destinations), infinite where there is no route.

        In `reverse`, each trip runs from the destination to the origin, and the shape stays the same. With `allow_far`,
        a point that is farther than `MAX_SNAP` from every road has no route and gets a warning, in place of an error.
        """
        if reverse:
            return np.ascontiguousarray(self.matrix(destinations, origins, allow_far=allow_far).T)
        what = tr("The travel between {0:,} and {1:,} places", len(origins), len(destinations))
        pairs = len(origins) * len(destinations)
        if pairs > MOST_PAIRS:
            raise TooLargeError(
                tr("{0} is past the limit of {1:,} pairs. Merge or leave out some of them.", what, MOST_PAIRS)
            )
        require_memory(BYTES_PER_DISTANCE * pairs, what, tr("Merge or leave out some of them."))
        if self._table:
            return self._table.matrix(origins, destinations)
        if self.roads:
            return self.roads.matrix(origins, destinations, allow_far)
        starts, ends = (self.positions(layer.xy(self.crs)) for layer in (origins, destinations))
        travel = np.empty((len(starts), len(ends)))
        step = PAIRS_PER_BATCH // len(ends) + 1
        for first in range(0, len(starts), step):
            self._log.check_cancel()
            travel[first : first + step] = kilometres(starts[first : first + step, None], ends)
        return travel

    def on_demand(
        self, origins: Features, destinations: Features, reverse: bool = False, allow_far: bool = False
    ) -> np.ndarray | travel_forms.Travel:
        """The same travel as `matrix`, in a form that holds no pairs where there would be many."""
        pairs = len(origins) * len(destinations)
        if self._table or pairs <= (LARGEST_MATRIX if self.roads else LARGEST_STRAIGHT_MATRIX):
            return self.matrix(origins, destinations, reverse, allow_far)
        if self.roads:
            return self.roads.on_demand(origins, destinations, reverse, allow_far)
        return travel_forms.StraightLines(*(self.positions(layer.xy(self.crs)) for layer in (origins, destinations)))

    def xy(self, layer: Features) -> np.ndarray:
        """(features, 2), in `crs`. NaN unless all the layers are located."""
        return layer.xy(self.crs) if self.located else np.full((len(layer), 2), math.nan)

    def flows(
        self,
        origins: tuple[Features, np.ndarray],
        destinations: tuple[Features, np.ndarray],
        amounts: np.ndarray,
        travel: np.ndarray,
        costs: np.ndarray,
        style: Style,
        reverse: bool = False,
        **more: np.ndarray,
    ) -> Vector:
        """A row for each flow. Each end is a layer, and the feature of each flow.

        In `reverse`, each line runs from the destination to the origin, and `from_id` is still the origin's.
        """
        from_ids, to_ids = (layer.ids[chosen] for layer, chosen in (origins, destinations))
        columns = {"from_id": from_ids, "to_id": to_ids, "amount": amounts, "travel": travel, "cost": costs, **more}
        starts, ends = (self.xy(layer)[chosen] for layer, chosen in (origins, destinations))
        return self.lines(columns, ends, starts, style) if reverse else self.lines(columns, starts, ends, style)

    def lines(self, columns: dict[str, Any], starts: np.ndarray, ends: np.ndarray, style: Style) -> Vector:
        """Flows between points in `crs`, along the roads if there are any; a table if there are no places.

        Where some cross the map's edge they are cut there, and all are multilines.
        """
        if not self.located:
            return Vector(columns)
        if not len(starts):
            return Vector(columns, Wkb.LineString, self.crs, list, style)
        ways = list(self.roads.routes(starts, ends) if self.roads else np.stack([starts, ends], axis=1))
        if self._table:  # Then a feature may have no geometry.
            self._surface = Surface(self.crs, np.nan_to_num(np.vstack([starts, ends])))
        parts = self._surface.cut_at_edge(ways)
        if not parts:
            return Vector(columns, Wkb.LineString, self.crs, lambda: map(line, ways), style)
        pieces = [parts.get(index, [way]) for index, way in enumerate(ways)]
        return Vector(columns, Wkb.MultiLineString, self.crs, lambda: map(multiline, pieces), style)
