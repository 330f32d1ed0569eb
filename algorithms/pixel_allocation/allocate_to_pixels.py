"""`allocus:allocatetopixels`: sources spread their supply over the pixels of a raster."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from qgis.core import QgsGeometry

from ...solvers.core.language import tr
from ...solvers.core.result import Result
from ...solvers.pixel_allocation.problem import ByRoad, Flows, Problem, Solution, StraightLines
from ...solvers.pixel_allocation.verify import verify
from ..engine.session import Engine
from ..framework import eligibility, features
from ..framework import parameters as p
from ..framework.features import Features, point_layer
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..framework.solving import Layers, SolvingAlgorithm
from ..gis import styles
from ..gis.compat import LINES, POLYGONS, Wkb
from ..gis.ground import Ground
from ..gis.layers import Raster, Vector, class_type
from ..gis.raster.grid import Grid
from ..gis.vector.geometry import outline
from ..report import charts
from ..report.page import Page
from ..travel import roads
from ..travel.travel import Travel


@dataclass(frozen=True)
class Study:
    problem: Problem
    grid: Grid
    ground: Ground
    cells: np.ndarray
    """(pixels, 2): each pixel's row and column."""
    sources: Features
    travel: Travel


class AllocateToPixels(SolvingAlgorithm):
    ID = "allocatetopixels"
    TITLE = tr("Allocate sources to pixels")
    GROUP = "rasters"
    TAGS = "sludge, manure, compost, biomass, spreading, land application, transport, supply"
    HELP = tr(
        "Spreads each source's whole supply over the pixels of a raster at the least cost, and proves "
        "how good the plan is. It suits sludge, manure, compost and biomass.\n"
        "Each unit costs the transport cost times the travel to the pixel's centre, plus the pixel's "
        "application cost. The capacity raster sets the grid.\n"
        "After Vaskan, Guillén-Gosálbez, Kostin and Jiménez (2013)."
    )
    FAMILY = "pixel_allocation"
    METHODS = (tr("Automatic (full resolution)"), tr("The paper's k-means bilevel method"), tr("The full MILP"))
    verify = staticmethod(verify)

    def declare(self) -> list[p.Parameter]:
        limit = tr("It is per pixel or per hectare, like the capacity.")
        return [
            *features.declare("SOURCES", tr("Sources"), tr("Where the material comes from.")),
            p.expression(
                "SUPPLY", tr("Supply"), tr("The amount that each source must place."), "SOURCES", optional=False
            ),
            p.raster("CAPACITY", tr("Capacity"), tr("The most that each pixel takes. It sets the grid.")),
            p.choice(
                "CAPACITY_UNIT",
                tr("Unit of capacity"),
                tr("Also of the limits below."),
                (tr("Per pixel"), tr("Per hectare")),
            ),
            p.raster("APPLICATION_COST", tr("Application cost"), tr("Per unit applied to each pixel."), optional=True),
            p.number(
                "TRANSPORT_COST", tr("Transport cost"), tr("Per unit and km, or minute with speeds."), 1, minValue=0
            ),
            p.number(
                "MIN_PER_PIXEL",
                tr("Minimum per pixel"),
                tr("A pixel gets nothing or this much. {0}", limit),
                0,
                minValue=0,
            ),
            p.number(
                "MIN_PER_LINK",
                tr("Minimum per link"),
                tr("A source sends a pixel nothing or this much. {0}", limit),
                0,
                minValue=0,
            ),
            p.number(
                "MAX_PER_LINK",
                tr("Maximum per link"),
                tr("The most that one source sends one pixel. {0}", limit),
                optional=True,
                minValue=0,
            ),
            p.max_travel(),
            *eligibility.declare(),
            *roads.declare(),
            *p.advanced(
                p.extent(),
                p.count("CLUSTERS", tr("Clusters"), tr("For the bilevel method. The default is one for ten pixels.")),
            ),
            p.raster_output("OUTPUT", tr("Amounts"), tr("The amount on each pixel, and 0 where there is none.")),
            p.raster_output(
                "OUTPUT_SOURCE", tr("Main source"), tr("Of each pixel, numbered from 1 in layer order."), False
            ),
            p.vector_output("OUTPUT_AREAS", tr("Areas"), tr("The pixels of each source, with its costs."), POLYGONS),
            p.vector_output(
                "OUTPUT_FLOWS", tr("Flows"), tr("A line for each link from a source to a pixel."), LINES, False
            ),
            p.raster_output("OUTPUT_CLUSTERS", tr("Clusters"), tr("The k-means cluster of each pixel, from 1."), False),
        ]

    def read(self, inputs: Inputs, outputs: Outputs, engine: Engine) -> Study:
        sources, grid = Features(inputs, "SOURCES", tr("Source")), inputs.grid("CAPACITY")
        supply, ground = sources.amounts("SUPPLY", tr("supply")), Ground(grid)
        rasters = [inputs.raster(name) for name in ("CAPACITY", "APPLICATION_COST") if inputs.given(name)]
        layers = [(raster.name, raster.read(grid)) for raster in rasters]
        eligible = eligibility.eligible_cells(inputs, grid, ground, layers)
        eligibility.refuse_negative(layers[0][0], tr("capacity"), layers[0][1][eligible], np.argwhere(eligible))
        eligible &= layers[0][1] > 0
        cells = np.argwhere(eligible).astype(np.int32)
        capacity, *application = (values[eligible].astype(float) for _, values in layers)
        del layers
        limits = [inputs.number("MIN_PER_PIXEL"), inputs.number("MIN_PER_LINK"), inputs.limit("MAX_PER_LINK")]
        for least in limits[:2]:  # Single precision stores a capacity of 0.7 as a little less than a minimum of 0.7.
            capacity[(capacity < least) & (capacity > least * (1 - 1e-7))] = least
        unit = ground.hectares(cells) if inputs.choice("CAPACITY_UNIT") else 1.0
        min_load, min_link, max_link = (limit * unit if 0 < limit < math.inf else limit for limit in limits)
        travel = Travel(inputs, engine, [sources], grid)
        problem = Problem(
            supply,
            capacity * unit,
            _to_pixels(travel, sources, grid.to_map(cells + 0.5)),
            application[0] if application else 0.0,
            inputs.number("TRANSPORT_COST"),
            min_load,
            min_link,
            max_link,
            max_travel=inputs.limit("MAX_TRAVEL"),
            cells=cells if travel.roads else None,
            clusters=inputs.optional_count("CLUSTERS"),
            wants_clusters=outputs.wants("OUTPUT_CLUSTERS"),
            ids=sources.id_texts,
        )
        return Study(problem, grid, ground, cells, sources, travel)

    def layers(self, study: Study, result: Result[Solution]) -> Layers:
        flows = result.solution.flows
        return {
            "OUTPUT": cache(lambda: _amounts(study, flows)),
            "OUTPUT_SOURCE": cache(lambda: _main_sources(study, flows)),
            "OUTPUT_AREAS": lambda: _areas(study, result.solution),
            "OUTPUT_FLOWS": lambda: _flows(study, flows),
            "OUTPUT_CLUSTERS": lambda: _clusters(study, np.asarray(result.solution.clusters)),
        }

    def describe(self, page: Page, study: Study, result: Result[Solution], layers: Layers) -> None:
        flows, totals, names = result.solution.flows, _totals(study, result.solution), study.sources.id_texts
        used, supply = np.unique(flows.pixels), study.problem.supply.sum()
        travel = flows.amounts @ study.problem.travel.between(flows.sources, flows.pixels) / (supply or 1)
        page.summary(
            tr(
                "A supply of {0} goes to {1:,} of {2:,} pixels, which cover {3} ha. On average a unit travels "
                "{4} {5} and costs {6}.",
                charts.rounded(supply),
                len(used),
                len(study.cells),
                charts.rounded(study.ground.hectares(study.cells[used]).sum()),
                charts.rounded(travel),
                study.travel.unit,
                charts.rounded(result.objective / (supply or 1)),
            )
        )
        style = styles.markers("#1d2a2f", 2.2 if len(names) <= 30 else 1.2)
        style = styles.labelled(style, "id") if len(names) <= 30 else style
        points = point_layer({"id": study.sources.ids}, study.sources.xy(study.grid.crs), study.grid.crs, style)
        land = _on_grid(study, np.ones(len(study.cells), np.uint8))
        backdrop = {tr("Eligible land"): Raster(study.grid, land, 0, styles.classes({1: "#e3e6e2"}, [" "]))}
        page.map(
            tr("Who spreads where"), {tr("Sources"): points, tr("Main source"): layers["OUTPUT_SOURCE"](), **backdrop}
        )
        page.map(
            tr("How much goes where"), {tr("Sources"): points, tr("Amount per pixel"): layers["OUTPUT"](), **backdrop}
        )
        page.chart(tr("Cost by source"), charts.bars(names, totals["cost"]))
        page.chart(tr("Cost of one more unit of supply"), charts.bars(names, totals["marginal_cost"]))
        headings = (tr("Source"), tr("Amount"), tr("Area (ha)"), tr("Cost"), tr("Marginal cost"))
        page.table(tr("Sources"), list(zip(headings, (names, *totals.values()), strict=True)))


def _to_pixels(travel: Travel, sources: Features, centres: np.ndarray) -> StraightLines | ByRoad:
    if travel.roads:
        reach = travel.roads.reach(sources, centres)
        return ByRoad(reach.to_nodes, reach.ends, reach.legs)
    return StraightLines(travel.positions(sources.xy(travel.crs)), travel.positions(centres))


def _on_grid(study: Study, values: np.ndarray) -> np.ndarray:
    picture = np.zeros(study.grid.shape, values.dtype)
    picture[tuple(study.cells.T)] = values
    return picture


def _amounts(study: Study, flows: Flows) -> Raster:
    loads = np.bincount(flows.pixels, flows.amounts, len(study.cells)).astype(float)
    return Raster(study.grid, _on_grid(study, loads), None, styles.ramp(loads[loads > 0], hide_zero=True))


def _main_sources(study: Study, flows: Flows) -> Raster:
    codes: np.ndarray = np.zeros(len(study.cells), class_type(len(study.sources)))
    largest_first = flows.where(np.argsort(-flows.amounts, kind="stable"))
    pixels, first = np.unique(largest_first.pixels, return_index=True)
    codes[pixels] = largest_first.sources[first] + 1
    return styles.numbered(study.grid, _on_grid(study, codes), study.sources.id_texts)


def _clusters(study: Study, clusters: np.ndarray) -> Raster:
    count = int(clusters.max()) + 1
    codes: np.ndarray = (clusters + 1).astype(class_type(count))
    if count >= 2**16:  # More than a palette holds.
        return Raster(study.grid, _on_grid(study, codes), 0, styles.ramp(codes))
    return styles.numbered(study.grid, _on_grid(study, codes), [str(code) for code in range(1, count + 1)])


def _totals(study: Study, solution: Solution) -> dict[str, np.ndarray]:
    flows = solution.flows
    shares = {
        "amount": flows.amounts,
        "area_ha": study.ground.hectares(study.cells[flows.pixels]),
        "cost": flows.amounts * study.problem.unit_costs(flows.sources, flows.pixels),
    }
    sums = {name: np.bincount(flows.sources, part, len(study.sources)).astype(float) for name, part in shares.items()}
    return {**sums, "marginal_cost": solution.marginal_costs}


def _areas(study: Study, solution: Solution) -> Vector:
    flows, ids = solution.flows, study.sources.ids
    own = np.split(study.cells[flows.pixels], np.searchsorted(flows.sources, np.arange(1, len(ids))))
    return Vector(
        {"id": ids, **_totals(study, solution)},
        Wkb.MultiPolygon,
        study.grid.crs,
        lambda: (outline(study.grid, cells) if len(cells) else QgsGeometry() for cells in own),
        styles.areas("id", dict(zip(ids.tolist(), study.sources.id_texts, strict=True)), 0.8, outline=0.1),
    )


def _flows(study: Study, flows: Flows) -> Vector:
    cells, sources = study.cells[flows.pixels].astype(int), study.sources
    columns = {
        "from_id": sources.ids[flows.sources],
        "to_id": cells @ [study.grid.shape[1], 1],
        "amount": flows.amounts,
        "travel": study.problem.travel.between(flows.sources, flows.pixels),
        "cost": flows.amounts * study.problem.unit_costs(flows.sources, flows.pixels),
        "row": cells[:, 0],
        "col": cells[:, 1],
    }
    style = styles.flows(flows.amounts, "from_id", dict(zip(sources.ids.tolist(), sources.id_texts, strict=True)), 0.2)
    return study.travel.lines(columns, sources.xy(study.grid.crs)[flows.sources], study.grid.to_map(cells + 0.5), style)
