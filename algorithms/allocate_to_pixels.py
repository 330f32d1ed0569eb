"""`allocus:allocatetopixels`: sources spread their supply over the pixels of a raster."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from qgis.core import QgsGeometry

from ..solvers.core.result import Result
from ..solvers.pixel_allocation.problem import ByRoad, Flows, Problem, Solution, StraightLines
from ..solvers.pixel_allocation.verify import verify
from . import parameters as p
from .engine.session import Engine
from .gis import eligibility, features, roads, styles
from .gis.compat import LINES, POLYGONS, Wkb
from .gis.features import Features, point_layer
from .gis.geometry import outline
from .gis.grid import Grid
from .gis.ground import Ground
from .gis.layers import Raster, Vector, class_type
from .gis.travel import Travel
from .inputs import Inputs
from .outputs import Outputs
from .report import charts
from .report.page import Page
from .solving import Layers, SolvingAlgorithm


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
    TITLE = "Allocate sources to pixels"
    GROUP = "rasters"
    TAGS = "sludge, manure, compost, biomass, spreading, land application, transport, supply"
    HELP = (
        "Spreads each source's whole supply over the pixels of a raster at the least cost, and proves how good the "
        "plan is. It suits sludge, manure, compost and biomass.\n"
        "Each unit costs the transport cost times the travel to the pixel's centre, plus the pixel's application "
        "cost. The capacity raster sets the grid.\n"
        "After Vaskan, Guillén-Gosálbez, Kostin and Jiménez (2013)."
    )
    FAMILY = "pixel_allocation"
    METHODS = ("Automatic (full resolution)", "The paper's k-means bilevel method", "The full MILP")
    verify = staticmethod(verify)

    def declare(self) -> list[p.Parameter]:
        limit = "It is per pixel or per hectare, like the capacity."
        return [
            *features.declare("SOURCES", "Sources", "Where the material comes from."),
            p.expression("SUPPLY", "Supply", "The amount that each source must place.", "SOURCES", optional=False),
            p.raster("CAPACITY", "Capacity", "The most that each pixel takes. It sets the grid."),
            p.choice("CAPACITY_UNIT", "Unit of capacity", "Also of the limits below.", ("Per pixel", "Per hectare")),
            p.raster("APPLICATION_COST", "Application cost", "Per unit applied to each pixel.", optional=True),
            p.number("TRANSPORT_COST", "Transport cost", "Per unit and km, or minute with speeds.", 1, minValue=0),
            p.number(
                "MIN_PER_PIXEL", "Minimum per pixel", f"A pixel gets nothing or this much. {limit}", 0, minValue=0
            ),
            p.number(
                "MIN_PER_LINK",
                "Minimum per link",
                f"A source sends a pixel nothing or this much. {limit}",
                0,
                minValue=0,
            ),
            p.number(
                "MAX_PER_LINK",
                "Maximum per link",
                f"The most that one source sends one pixel. {limit}",
                optional=True,
                minValue=0,
            ),
            p.max_travel(),
            *eligibility.declare(),
            *roads.declare(),
            *p.advanced(
                p.extent(),
                p.count("CLUSTERS", "Clusters", "For the bilevel method. The default is one for ten pixels."),
            ),
            p.raster_output("OUTPUT", "Amounts", "The amount on each pixel, and 0 where there is none."),
            p.raster_output("OUTPUT_SOURCE", "Main source", "Of each pixel, numbered from 1 in layer order.", False),
            p.vector_output("OUTPUT_AREAS", "Areas", "The pixels of each source, with its costs.", POLYGONS),
            p.vector_output("OUTPUT_FLOWS", "Flows", "A line for each link from a source to a pixel.", LINES, False),
            p.raster_output("OUTPUT_CLUSTERS", "Clusters", "The k-means cluster of each pixel, from 1.", False),
        ]

    def read(self, inputs: Inputs, outputs: Outputs, engine: Engine) -> Study:
        sources, grid = Features(inputs, "SOURCES", "Source"), inputs.grid("CAPACITY")
        supply, ground = sources.amounts("SUPPLY", "supply"), Ground(grid)
        rasters = [inputs.raster(name) for name in ("CAPACITY", "APPLICATION_COST") if inputs.given(name)]
        layers = [(raster.name, raster.read(grid)) for raster in rasters]
        eligible = eligibility.eligible_cells(inputs, grid, ground, layers)
        eligibility.refuse_negative(layers[0][0], "capacity", layers[0][1][eligible], np.argwhere(eligible))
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
            f"A supply of {charts.rounded(supply)} goes to {len(used):,} of {len(study.cells):,} pixels, which cover "
            f"{charts.rounded(study.ground.hectares(study.cells[used]).sum())} ha. On average a unit travels "
            f"{charts.rounded(travel)} {study.travel.unit} and costs "
            f"{charts.rounded(result.objective / (supply or 1))}."
        )
        style = styles.markers("#1d2a2f", 2.2 if len(names) <= 30 else 1.2)
        style = styles.labelled(style, "id") if len(names) <= 30 else style
        points = point_layer({"id": study.sources.ids}, study.sources.xy(study.grid.crs), study.grid.crs, style)
        land = _on_grid(study, np.ones(len(study.cells), np.uint8))
        backdrop = {"Eligible land": Raster(study.grid, land, 0, styles.classes({1: "#e3e6e2"}, [" "]))}
        page.map("Who spreads where", {"Sources": points, "Main source": layers["OUTPUT_SOURCE"](), **backdrop})
        page.map("How much goes where", {"Sources": points, "Amount per pixel": layers["OUTPUT"](), **backdrop})
        page.chart("Cost by source", charts.bars(names, totals["cost"]))
        page.chart("Cost of one more unit of supply", charts.bars(names, totals["marginal_cost"]))
        headings = ("Source", "Amount", "Area (ha)", "Cost", "Marginal cost")
        page.table("Sources", list(zip(headings, (names, *totals.values()), strict=True)))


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
