"""Small seeded problems of each family, which can be solved by enumeration, and a stop that is already set."""

import math
import threading

import numpy as np

from allocus.solvers.land_use import problem as land
from allocus.solvers.land_use.problem import Demand, Uses
from allocus.solvers.location_allocation import problem as location
from allocus.solvers.treatment_plants import problem as treatment
from allocus.solvers.waste_network import problem as waste_network
from allocus.solvers.waste_network.problem import Landfills, Plants, Stations, Technologies


def stopped():
    """For `solve`, as if the user had stopped it before it began."""
    event = threading.Event()
    event.set()
    return event


def small_land_use(seed, cells=14, regions=2, centre_types=2):
    """Odd seeds have many ties."""
    random = np.random.default_rng(seed)
    uses = centre_types + seed % 3

    def numbers(low, high, *shape):
        return random.uniform(low, high, shape).round(0 if seed % 2 else 3)

    margin = np.where(random.random((cells, uses)) < 0.15, math.nan, numbers(-2, 6, cells, uses))
    threshold = np.where(np.arange(uses) < centre_types, numbers(0, 1.2 * cells / regions, uses), math.nan)
    return land.Problem(
        random.integers(0, 2, cells),
        numbers(0, 3, cells),
        numbers(1, 4, cells),
        numbers(0, 3, cells, uses),
        margin,
        random.integers(-(seed % 4 == 0), regions, cells),
        Demand(np.arange(8) % 2, numbers(1, 10, 8), numbers(1, cells / 4, 8)),
        Uses(threshold, numbers(0, 6, uses) * (seed % 5 > 0), random.integers(-1, 2, uses), numbers(0, cells / 1.5, 2)),
    )


def small_location_allocation(seed, goal):
    random = np.random.default_rng([seed, goal])
    points, sites = random.integers(2, 7), random.integers(2, 6)

    def maybe(value, otherwise):
        return value if random.random() < 0.5 else otherwise

    travel = random.uniform(0, 20, (points, sites)).round(maybe(0, 2))
    travel[random.random(travel.shape) < maybe(0.2, 0)] = math.inf
    return location.Problem(
        travel,
        goal,
        random.integers(0, 9, points) * 1.0,
        maybe(random.integers(0, 9, points) * 1.0, None),
        maybe(np.where(random.random(sites) < 0.15, math.inf, random.integers(3, 16, sites)), math.inf),
        maybe(random.integers(0, 40, sites) * 1.0, 0.0),
        maybe(random.random(sites) < 0.2, False),
        maybe(int(random.integers(1, sites + 1)), None),
        maybe(float(random.integers(30, 90)), math.inf),
        maybe(float(random.integers(8, 19)), math.inf),
        maybe(True, False),
    )


def small_treatment_plants(seed, exponents=(0.9, 1.3)):
    random = np.random.default_rng(seed)
    sources, sites, tiers = random.integers(3, 8), random.integers(2, 4), random.integers(2, 5)
    travel = random.uniform(0, 10, (sources, sites))
    travel[random.random(travel.shape) < 0.15 * (seed % 2)] = math.inf
    flow, capacity = random.integers(0, 10, sources) * 1.0, random.integers(8, 36, tiers) * 1.0
    concentration = random.uniform(0, 10, sources).round()
    return treatment.Problem(
        travel,
        flow,
        capacity,
        (capacity**0.8 * random.uniform(4, 9, tiers)).round(),
        concentration,
        random.integers(1, 20, tiers) * 1.0,
        np.where(random.random(tiers) < 0.25, random.integers(0, sites, tiers), -1),
        random.random(sites) < 0.15,
        per_flow=seed % 3 > 0,
        cost_factor=150 / (30 ** exponents[0] * 5 ** exponents[1]),
        volume_exponent=exponents[0],
        concentration_exponent=exponents[1],
    )


def small_waste_network(seed, most=3):
    random = np.random.default_rng(seed)
    sources, stations, plants, landfills = random.integers([2, 0, 0, 1], [3 + most, most, most, most + 1]).tolist()
    waste = random.integers(0, 20, sources) * 1.0

    def amounts(count, low, high, otherwise):
        return np.where(
            random.random(count) < 0.75, (waste.sum() * random.uniform(low, high, count)).round(), otherwise
        )

    def flags(count):
        return random.random(count) < 0.12

    travel = random.uniform(1, 60, (sources + stations + plants, stations + plants + landfills))
    travel[random.random(travel.shape) < 0.2 * (seed % 2)] = math.inf
    reduction, where = random.choice([0, 40, 75, 100], 2), np.array([-1, random.integers(-1, max(plants, 1))])
    table = Technologies(
        ("a", "b"), reduction, amounts(2, 0.3, 0.8, 1e4), amounts(2, 2, 12, 0), random.uniform(0, 9, 2), where
    )
    limits = (amounts(landfills, 0, 0.35, 0), amounts(landfills, 0.4, 1, math.inf), flags(landfills))
    return waste_network.Problem(
        waste,
        travel[:sources],
        travel[sources:],
        Landfills(
            landfills,
            random.uniform(5, 30, landfills),
            amounts(landfills, 0, 5, 0),
            *limits,
            int(random.integers(1, 4)),
        ),
        Stations(stations, amounts(stations, 1, 5, 0), amounts(stations, 0.2, 0.7, math.inf), flags(stations)),
        Plants(plants, table, flags(plants)),
    )
