"""What must hold in every family: order and units do not matter, freedom never hurts, and `verify` is not fooled."""

import importlib
import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from small_cases import small_land_use, small_location_allocation, small_treatment_plants, small_waste_network

from allocus.solvers.compact_site import problem as site
from allocus.solvers.core.errors import NoPlanError, VerificationError
from allocus.solvers.core.options import Options
from allocus.solvers.pixel_allocation import problem as pixel


def module(problem, name):
    return importlib.import_module(type(problem).__module__.replace("problem", name))


def solved(problem):
    with suppress(NoPlanError):
        return module(problem, "solve").solve(problem, Options(gap=0, threads=1, time_limit=20))


def times(holder, factor, *names):
    return replace(
        holder, **{name: getattr(holder, name) * factor for name in names if getattr(holder, name) is not None}
    )


def taken(holder, order, *names):
    return replace(holder, **{name: getattr(holder, name)[order] for name in names if np.ndim(getattr(holder, name))})


def backwards(*names):
    return lambda problem: taken(problem, slice(None, None, -1), *names)


class Site:
    sign = 1

    def make(seed):
        random = np.random.default_rng(seed)
        factor, eligible = random.uniform(0, 9, (7, 9)), random.random((7, 9)) < 0.9
        return site.Problem((factor,), (1.0,), eligible, 6, 6, 2.0, rescale=False, max_width=3)

    def shuffle(problem):
        return replace(problem, factors=(problem.factors[0][::-1, ::-1],), eligible=problem.eligible[::-1, ::-1])

    def costs(problem, factor):
        return replace(problem, factors=(problem.factors[0] * factor,), compactness=2 * factor)

    amounts = None

    def relax(problem):
        return replace(problem, max_width=None, eligible=problem.eligible | True)

    def breaches(problem, plan):
        cells = plan.sites[0].cells
        barred = problem.eligible.copy()
        barred[tuple(cells[0])] = False
        yield replace(problem, eligible=barred)
        yield replace(problem, min_size=7, max_size=7)
        yield replace(problem, compactness=3.0)
        if np.ptp(cells[:, 1]):
            yield replace(problem, max_width=int(np.ptp(cells[:, 1])))


class Pixels:
    sign = 1

    def make(seed):
        random = np.random.default_rng(seed)
        travel = pixel.StraightLines(random.uniform(0, 9, (3, 2)), random.uniform(0, 9, (25, 2)))
        return pixel.Problem(
            random.uniform(4, 9, 3), random.uniform(1, 3, 25), travel, random.random(25), 1.0, 1.2, 0.8
        )

    def shuffle(problem):
        travel = pixel.StraightLines(problem.travel.sources[::-1].copy(), problem.travel.pixels[::-1].copy())
        return replace(backwards("supply", "capacity", "application_cost")(problem), travel=travel)

    def costs(problem, factor):
        return times(problem, factor, "application_cost", "transport_cost")

    def amounts(problem, factor):
        return times(problem, factor, "supply", "capacity", "min_per_pixel", "min_per_link")

    def relax(problem):
        return replace(problem, min_per_link=0.0, capacity=problem.capacity * 1.1)

    def breaches(problem, plan):
        flows = plan.flows
        yield from (
            times(problem, 1.01, "supply"),
            times(problem, 0.9, "capacity"),
            times(problem, 2, "transport_cost"),
        )
        yield replace(problem, min_per_link=1.01 * flows.amounts.min())
        yield replace(problem, min_per_pixel=1.01 * np.bincount(flows.pixels, flows.amounts)[flows.pixels].min())
        yield replace(problem, max_per_link=0.99 * flows.amounts.max())
        yield replace(problem, max_travel=0.99 * problem.travel.between(flows.sources, flows.pixels).max())


class Plants:
    sign, make, shuffle = 1, small_treatment_plants, backwards("travel", "flow", "concentration")

    def costs(problem, factor):
        return times(problem, factor, "tier_cost", "transport_cost", "cost_factor")

    def amounts(problem, factor):
        problem = times(
            problem, factor, "flow", "tier_capacity", "tier_cost", *["transport_cost"] * (not problem.per_flow)
        )
        return times(problem, factor ** (1 - problem.volume_exponent), "cost_factor")

    def relax(problem):
        return replace(problem, required=False, tier_site=-1, tier_capacity=problem.tier_capacity + 1)

    def breaches(problem, plan):
        yield from (
            times(problem, 0.01, "tier_capacity"),
            times(problem, 2, "cost_factor"),
            replace(problem, tier_site=9),
        )
        yield replace(problem, max_travel=0.99 * problem.travel[np.arange(len(plan.sites)), plan.sites].max())
        yield from [replace(problem, required=True)] * bool((plan.tiers < 0).any())


class Waste:
    sign, make, shuffle = 1, small_waste_network, backwards("waste", "collection")

    def _scaled(problem, fixed, per_tonne, amount):
        tips = times(times(problem.landfills, fixed, "fixed_cost"), per_tonne, "cost")
        table = times(times(problem.plants.technologies, fixed, "fixed_cost"), per_tonne, "cost")
        return replace(
            times(times(problem, per_tonne, "collection_cost", "haul_cost"), amount, "waste"),
            landfills=times(tips, amount, "minimum", "maximum"),
            stations=times(times(problem.stations, fixed, "fixed_cost"), amount, "capacity"),
            plants=replace(problem.plants, technologies=times(table, amount, "capacity")),
        )

    def costs(problem, factor):
        return Waste._scaled(problem, factor, factor, 1)

    def amounts(problem, factor):
        return Waste._scaled(problem, factor, 1, factor)

    def relax(problem):
        return replace(problem, landfills=replace(problem.landfills, most=None, minimum=0.0, required=False))

    def breaches(problem, plan):
        tips, opened = problem.landfills, plan.open_places[problem.kinds == 2]
        yield from (
            times(problem, 1.01, "waste"),
            times(problem, 2, "collection_cost"),
            times(problem, math.inf, "collection"),
        )
        changes = [{"most": int(opened.sum()) - 1}, {"minimum": 1e4, "maximum": 1e5}] * bool(opened.any())
        changes += [{"minimum": 0.0, "maximum": 1e-3}] * bool((problem.kinds[plan.places] == 2).any())
        changes += [{"required": True}] * (not opened.all())
        yield from (replace(problem, landfills=replace(tips, **change)) for change in changes)
        if (problem.kinds[plan.places] == 1).any():
            for change in ({"reduction": 1.0}, {"capacity": 1e-3}, {"site": 9}):
                table = replace(problem.plants.technologies, **change)
                yield replace(problem, plants=replace(problem.plants, technologies=table))


class Land:
    sign, make = -1, small_land_use
    shuffle = backwards("commodity", "food_yield", "food_cost", "use_yield", "use_margin", "region")

    def costs(problem, factor):
        tables = {"demand": times(problem.demand, factor, "price"), "uses": times(problem.uses, factor, "centre_cost")}
        return replace(times(problem, factor, "food_cost", "use_margin"), **tables)

    def amounts(problem, factor):
        uses, demand = (
            times(problem.uses, factor, "centre_cost", "threshold", "maximum"),
            times(problem.demand, factor, "quantity"),
        )
        return replace(times(problem, factor, "food_yield", "use_yield"), uses=uses, demand=demand)

    def relax(problem):
        return replace(problem, uses=times(times(problem.uses, 0.5, "threshold"), 2, "maximum"))

    def breaches(problem, plan):
        made = problem.products(plan) > 0
        yield from [times(problem, 2, "food_cost")] * bool(made[plan.uses == 0].any())
        if made[plan.uses > 0].any():
            yield times(problem, math.nan, "use_margin")
            yield replace(problem, uses=replace(problem.uses, limit=0 * problem.uses.limit, maximum=np.zeros(2)))
        if plan.centres.any():
            yield replace(problem, region=0 * problem.region - 1)
            yield replace(problem, uses=replace(problem.uses, threshold=problem.uses.threshold + 1e3))


class Location:
    sign, shuffle = 1, backwards("travel", "weight", "load")

    def make(seed):
        return small_location_allocation(seed, 0)

    def costs(problem, factor):
        return times(problem, factor, "travel", "max_travel", "opening_cost", "budget")

    def amounts(problem, factor):
        return times(problem, factor, "weight", "load", "capacity", "opening_cost", "budget")

    def relax(problem):
        return replace(problem, max_sites=None, required=False, single_source=False, max_travel=math.inf)

    def breaches(problem, plan):
        yield from (replace(problem, load=1.0, capacity=0.01), replace(problem, opening_cost=2.0, budget=1.0))
        yield replace(problem, travel=problem.travel + 1, max_travel=0.5)
        yield from [replace(problem, required=True)] * (not plan.open_sites.all())
        yield from [replace(problem, max_sites=1)] * bool(plan.open_sites.sum() > 1)
        yield from [replace(problem, single_source=True)] * bool((plan.shares < 1).any())


@pytest.fixture(
    scope="module", params=[Site, Pixels, Plants, Waste, Land, Location], ids=lambda family: family.__name__
)
def cases(request):
    problems = [request.param.make(seed) for seed in range(12)]
    pairs = [(problem, result) for problem in problems if (result := solved(problem))]
    assert len(pairs) >= 5
    return request.param, pairs


def test_the_order_of_rows_does_not_matter(cases):
    for problem, result in cases[1]:
        assert solved(cases[0].shuffle(problem)).objective == pytest.approx(result.objective, rel=1e-6)


@pytest.mark.parametrize("factor", [1e-6, 1e9])
def test_units_do_not_matter(cases, factor):
    family, pairs = cases
    for problem, result in pairs:
        for scale in filter(None, (family.costs, family.amounts)):
            scaled = solved(scale(problem, factor))
            assert (scaled.objective / factor, scaled.status) == (pytest.approx(result.objective, rel=1e-6), "optimal")


def test_relaxing_a_constraint_never_hurts(cases):
    family, pairs = cases
    gains = [family.sign * (result.objective - solved(family.relax(problem)).objective) for problem, result in pairs]
    assert min(gains) > -1e-6
    assert max(gains) > 1e-3


def test_verify_rejects_a_plan_that_breaks_any_one_rule(cases):
    """Each plan is held against problems that differ from its own in one rule."""
    for problem, result in cases[1]:
        for stricter in cases[0].breaches(problem, result.solution):
            with pytest.raises(VerificationError):
                module(problem, "verify").verify(stricter, result)
        with pytest.raises(VerificationError, match="bound is no worse"):
            module(problem, "verify").verify(problem, replace(result, bound=result.objective + cases[0].sign))
