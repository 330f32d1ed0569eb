"""The generated instances as problems: for `allocus demo`, the benchmarks and the tests."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from . import instances
from .area_selection import problem as areas
from .compact_site import problem as site
from .instances import distances_km
from .land_use import problem as land
from .land_use.problem import Demand, Uses
from .location_allocation import problem as location
from .location_allocation.problem import Goal
from .pixel_allocation import problem as pixel
from .pixel_allocation.problem import StraightLines
from .treatment_plants import problem as treatment
from .waste_network import problem as waste
from .waste_network.problem import Landfills, Plants, Stations, Technologies


def area_selection(side: int, features: int, boundary_cost: float = 0.0, **settings: Any) -> areas.Problem:
    """Targets of 30%. The boundary cost is for a cell's side, and a cell costs from 1 to 7.4."""
    made = instances.reserve(side, features, 1, **settings)
    is_unit = np.ones((side, side), bool)
    targets = 0.3 * made["amounts"].sum(axis=1, dtype=float)
    boundaries = areas.Boundaries.of_cells(is_unit)
    return areas.Problem(made["cost"], made["amounts"], targets, boundaries, boundary_cost, cells=np.argwhere(is_unit))


def compact_site(side: int, size: int, compactness: float) -> site.Problem:
    made = instances.compact_site(side, 1)
    return site.Problem(tuple(made["factors"]), (1, 1, 1), made["mask"], size, size, compactness, rescale=False)


def pixel_allocation(pixels: int, sources: int, minimums: bool = True) -> pixel.Problem:
    made = instances.sludge(pixels, sources, 1)
    mask = made["mask"]
    return pixel.Problem(
        made["supply"],
        made["capacity"][mask],
        StraightLines(made["plant_xy"] / 1000, instances.cell_centres(mask, made["cell"]) / 1000),
        made["application_cost"][mask],
        made["transport_cost"],
        made["min_per_pixel"] * minimums,
        made["min_per_link"] * minimums,
    )


def treatment_plants(units: int, sites: int, tiers: int, headroom: float = 0.05) -> treatment.Problem:
    made = instances.effluent(units, sites, tiers, 1, headroom)
    return treatment.Problem(
        distances_km(made["unit_xy"], made["site_xy"]),
        made["flow"],
        made["tier_capacity"],
        made["tier_cost"],
        made["concentration"],
        made["tier_area"],
        transport_cost=made["transport_cost"],
    )


def waste_from_arrays(made: dict[str, Any]) -> waste.Problem:
    sources, stations, plants = (len(made[name]) for name in ("waste", "station_cost", "technology"))
    names = [str(number) for number in made["technology"]]
    table = Technologies(
        names, 100 * (1 - made["residue"]), made["plant_capacity"], made["plant_cost"], 0, np.arange(plants)
    )
    limits = (made["landfill_min"], made["landfill_max"], False, made["max_landfills"])
    return waste.Problem(
        made["waste"],
        made["distance"][:sources, sources:],
        made["distance"][sources : sources + stations + plants, sources:],
        Landfills(len(made["landfill_cost"]), made["landfill_cost"], made.get("landfill_fixed_cost", 0), *limits),
        Stations(stations, made["station_cost"], made["station_capacity"]),
        Plants(plants, table),
        made["collection_cost"],
        made["haul_cost"],
    )


def waste_network(landfills: int, seed: int, size: int = 50) -> waste.Problem:
    return waste_from_arrays(instances.waste_network(size, size, landfills, seed))


def land_use(cells: int, aggregation: int = 1, side: int = 40, centre_types: int = 4) -> land.Problem:
    made = instances.land_use(cells, side, 1)
    rows, columns = np.array(np.nonzero(made["mask"])) // aggregation
    commodities, steps = made["step_price"].shape
    threshold = np.where(np.arange(9) < centre_types, made["threshold"][0], np.nan)
    return land.Problem(
        **{name: made[name] for name in ("commodity", "food_yield", "food_cost", "use_yield", "use_margin", "region")},
        demand=Demand(
            np.repeat(np.arange(commodities), steps), made["step_price"].ravel(), made["step_quantity"].ravel()
        ),
        uses=Uses(threshold, np.zeros(9), made["limit_of_use"], made["limit"]),
        blocks=rows * len(made["mask"]) + columns if aggregation > 1 else None,
    )


def _settlements(points: int, candidates: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points on a square of 100 km, half of them in 40 towns; their weights; and candidates anywhere. In metres."""
    generator = np.random.default_rng(1)
    xy = generator.uniform(0, 100_000, (points, 2))
    xy[::2] = generator.uniform(10_000, 90_000, (40, 2))[generator.integers(0, 40, len(xy[::2]))]
    xy[::2] += generator.normal(0, 2500, xy[::2].shape)
    weight = generator.integers(1, 100, points).astype(float)
    return xy, weight, generator.uniform(0, 100_000, (candidates, 2))


def towns(points: int, candidates: int, sites: int, goal: int = 0, capacitated: bool = False) -> location.Problem:
    """With a matrix of travel. All are covered within 20 km, or most within 10."""
    xy, weight, site_xy = _settlements(points, candidates)
    return location.Problem(
        distances_km(xy, site_xy),
        goal,
        weight,
        capacity=1.1 * weight.sum() / sites if capacitated else np.inf,
        max_sites=None if goal == Goal.COVER_ALL else sites,
        max_travel={Goal.COVER_ALL: 20, Goal.COVER_MOST: 10}.get(Goal(goal), np.inf),
    )


def country(points: int, candidates: int, sites: int, goal: int = 0) -> location.Problem:
    """The same places with no matrix, for the least travel or for the most covered within 4 km."""
    xy, weight, site_xy = _settlements(points, candidates)
    travel = location.StraightLines(xy / 1000, site_xy / 1000)
    return location.Problem(travel, goal, weight, max_sites=sites, max_travel=4 if goal == Goal.COVER_MOST else np.inf)


BY_FAMILY: dict[str, Callable[[], object]] = {
    "area_selection": partial(area_selection, 200, 8, 0.2),
    "compact_site": partial(compact_site, 400, 50, 10),
    "pixel_allocation": partial(pixel_allocation, 126_294, 8),
    "land_use": partial(land_use, 60_000),
    "treatment_plants": partial(treatment_plants, 100, 6, 6),
    "waste_network": partial(waste_network, 4, 1),
    "location_allocation": partial(towns, 2000, 200, 10),
}
