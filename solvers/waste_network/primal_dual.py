"""Steps of the primal-dual hybrid gradient method on the path model, restricted to the working set.

The method is Chambolle and Pock's, with their diagonal step sizes ("Diagonal preconditioning for first order
primal-dual algorithms in convex optimization", 2011), and the reflected Halpern iteration of Lu and Yang ("Restarted
Halpern PDHG for linear programming", 2024), restarted at each call. A source's shares and rows are weighted by its
waste, so that large and small sources move alike. Nothing here can make a bound wrong: it only proposes multipliers.

It takes the place of the volume algorithm that other families use, because that creeps when capacities bind at several
levels at once, and because a child node can start from its parent's primal estimate as well as its multipliers.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernel import kernel, lean_kernel
from ..core.tolerances import TINY
from .paths import STOPS, Network, Paths
from .tuning import IDLE_PATH_WEIGHT, PROJECTION_SWEEPS, PROJECTION_TOLERANCE, STEPS


class Master(NamedTuple):
    """The facilities' side of a node's linear model. The first six have an entry for each facility."""

    fixed_cost: np.ndarray
    capacity: np.ndarray
    """Infinite where it cannot bind."""
    minimum: np.ndarray
    intake_boldness: np.ndarray
    """A factor on the steps of its multipliers of intake."""
    lower: np.ndarray
    upper: np.ndarray
    first_entry: np.ndarray
    entry_facility: np.ndarray
    entry_value: np.ndarray
    """The rows that hold only y, in compressed form."""
    row_limit: np.ndarray
    """(rows,): each is at most this, which is infinite where it cannot bind."""


class Point(NamedTuple):
    """The variables of the facilities' side."""

    opening: np.ndarray
    """(facilities,): the estimate of y."""
    capacity_price: np.ndarray
    minimum_price: np.ndarray
    """(facilities,): multipliers per tonne."""
    row_price: np.ndarray
    """(rows,): multipliers."""


class _Work(NamedTuple):
    """Step sizes, the point at which the round began, and sums. Those by facility have a last entry for no stop."""

    first_share: np.ndarray
    landfilled: np.ndarray
    trial: np.ndarray
    """These three are by path."""
    first_multiplier: np.ndarray
    link_step: np.ndarray
    link_waste: np.ndarray
    link_flow: np.ndarray
    """These four are by link."""
    opening_step: np.ndarray
    intake_step: np.ndarray
    reflected: np.ndarray
    intake: np.ndarray
    intake_price: np.ndarray


def take_steps(
    network: Network, paths: Paths, master: Master, point: Point, weight: float, boldness: float
) -> tuple[Paths, Point]:
    """The paths and the point after a round. `weight` is the ratio of dual to primal steps, as a cost per tonne.

    With a `boldness` of 1 the shares take the step that the theory allows.
    """
    path_count = paths.first_path[-1]
    link_count = paths.first_link[-1]
    work = _Work(
        paths.share,
        np.empty(path_count),
        np.empty(path_count),
        paths.multiplier,
        *np.zeros((3, link_count)),
        *np.zeros((5, len(master.lower) + 1)),
    )
    moved_paths = paths._replace(share=paths.share[:path_count].copy(), multiplier=paths.multiplier[:link_count].copy())
    moved = Point._make(values.copy() for values in point)
    _take_steps(network, moved_paths, master, moved, point, work, weight, boldness / (2 * STOPS * weight))
    return moved_paths, moved


@lean_kernel
def _set_step_sizes(network: Network, paths: Paths, master: Master, work: _Work, weight: float) -> None:
    """Each variable's step is the inverse of the sum of its coefficients' sizes."""
    for source, waste in enumerate(network.waste):
        for path in range(paths.first_path[source], paths.first_path[source + 1]):
            work.landfilled[path] = network.residue[paths.stops[path, 1]]
            activity = 1.0 if paths.share[path] > 0 else IDLE_PATH_WEIGHT
            for stop in range(STOPS):
                entering = work.landfilled[path] if stop == STOPS - 1 else 1.0
                work.link_step[paths.links[path, stop]] += activity
                work.intake_step[paths.stops[path, stop]] += activity * waste * entering
        for link in range(paths.first_link[source], paths.first_link[source + 1]):
            work.link_waste[link] = waste
            work.link_step[link] = weight / (1 + work.link_step[link])
            work.opening_step[paths.facility[link]] += waste
    for facility, capacity in enumerate(master.capacity):
        size = master.minimum[facility] + (capacity if capacity < math.inf else 0.0)
        paths_size = work.intake_step[facility] / master.intake_boldness[facility]
        work.intake_step[facility] = weight / (paths_size + size + network.waste[0])
        work.opening_step[facility] = 1 / (weight * (work.opening_step[facility] + size + network.waste[0]))


@lean_kernel
def _project_opening(master: Master, point: Point, step: np.ndarray, unclipped: np.ndarray) -> None:
    """Hildreth's method: move each row's multiplier in turn, until the clipped y keeps that row."""
    for _ in range(PROJECTION_SWEEPS):
        largest_move = 0.0
        for row, limit in enumerate(master.row_limit):
            if limit == math.inf:
                continue
            excess = -limit
            slope = 0.0
            squared = TINY
            steepest = TINY
            for entry in range(master.first_entry[row], master.first_entry[row + 1]):
                facility = master.entry_facility[entry]
                value = master.entry_value[entry]
                excess += value * min(master.upper[facility], max(master.lower[facility], unclipped[facility]))
                squared = max(squared, value * value)
                steepest = max(steepest, value * value * step[facility])
                if master.lower[facility] < unclipped[facility] < master.upper[facility]:
                    slope += value * value * step[facility]
            change = max(-point.row_price[row], excess / (slope + steepest))
            point.row_price[row] += change
            largest_move = max(largest_move, change * change * (slope + steepest) * (slope + steepest) / squared)
            for entry in range(master.first_entry[row], master.first_entry[row + 1] if change != 0 else 0):
                facility = master.entry_facility[entry]
                unclipped[facility] -= change * master.entry_value[entry] * step[facility]
        if largest_move < PROJECTION_TOLERANCE * PROJECTION_TOLERANCE:
            break


@lean_kernel
def _simplex_level(trial: np.ndarray, first: int, end: int, level: float) -> float:
    """Michelot's projection: the level above which these values sum to 1, from one that is no higher."""
    for _ in range(first, end):
        total = 0.0
        count = 0
        for path in range(first, end):
            total += trial[path] * (trial[path] >= level)
            count += trial[path] >= level
        if not (total - 1) / count > level:
            break
        level = (total - 1) / count
    return level


@lean_kernel
def _anchored(moved: float, before: float, anchor: float, pull: float) -> float:
    """Halpern's step: past the new value, and then back towards the anchor. A `pull` of 0 marks the last step."""
    return moved if pull == 0 else (1 - pull) * (2 * moved - before) + pull * anchor


@kernel
def _take_steps(
    network: Network,
    paths: Paths,
    master: Master,
    point: Point,
    first_point: Point,
    work: _Work,
    weight: float,
    share_step: float,
) -> None:
    _set_step_sizes(network, paths, master, work, weight)
    _, stops, links, _, share, _, _, _, multiplier = paths
    opening, capacity_price, minimum_price, row_price = point
    reflected = work.reflected
    intake_price = work.intake_price
    link_count = np.uint32(len(multiplier))
    for step in range(STEPS):
        pull = 0.0 if step == STEPS - 1 else 1 / (step + 2)

        # y moves against its reduced cost, which `reflected` holds at first.
        for facility, capacity in enumerate(master.capacity):
            reflected[facility] = master.fixed_cost[facility] + master.minimum[facility] * minimum_price[facility]
            reflected[facility] -= capacity * capacity_price[facility] if capacity < math.inf else 0.0
            intake_price[facility] = capacity_price[facility] - minimum_price[facility]
            work.intake[facility] = 0.0
        for row, price in enumerate(row_price):
            for entry in range(master.first_entry[row], master.first_entry[row + 1] if price > 0 else 0):
                reflected[master.entry_facility[entry]] += master.entry_value[entry] * price
        for link in range(np.uint32(1), link_count):
            reflected[paths.facility[link]] -= work.link_waste[link] * multiplier[link]
        for facility, before in enumerate(opening):
            reflected[facility] = before - work.opening_step[facility] * reflected[facility]
        _project_opening(master, point, work.opening_step, reflected)
        for facility, before in enumerate(opening):
            moved = min(master.upper[facility], max(master.lower[facility], reflected[facility]))
            reflected[facility] = 2 * moved - before
            opening[facility] = _anchored(moved, before, first_point.opening[facility], pull)

        # Each source's shares move towards its cheaper paths. Costs count from its first path's, for precision.
        for source, waste in enumerate(network.waste):
            first = paths.first_path[source]
            end = paths.first_path[source + 1]
            highest = -math.inf
            used_total = 0.0
            used = 0
            for path in range(first, end):
                cost = paths.cost[path] - paths.cost[first] + work.landfilled[path] * intake_price[stops[path, 2]]
                cost += intake_price[stops[path, 0]] + intake_price[stops[path, 1]]
                cost += multiplier[links[path, 0]] + multiplier[links[path, 1]] + multiplier[links[path, 2]]
                work.trial[path] = share[path] - share_step * cost
                highest = max(highest, work.trial[path])
                used_total += work.trial[path] * (share[path] > 0)
                used += share[path] > 0
            level = _simplex_level(work.trial, first, end, max(highest - 1, (used_total - 1) / used))
            for path in range(first, end):
                moved = max(0.0, work.trial[path] - level)
                ahead = 2 * moved - share[path]
                share[path] = _anchored(moved, share[path], work.first_share[path], pull)
                if ahead != 0:
                    work.intake[stops[path, 0]] += waste * ahead
                    work.intake[stops[path, 1]] += waste * ahead
                    work.intake[stops[path, 2]] += waste * ahead * work.landfilled[path]
                    for stop in range(STOPS):
                        work.link_flow[links[path, stop]] += ahead

        # Each multiplier moves with its row's excess.
        for link in range(np.uint32(1), link_count):
            excess = work.link_flow[link] - reflected[paths.facility[link]]
            work.link_flow[link] = 0.0
            moved = max(0.0, multiplier[link] + work.link_step[link] * excess)
            multiplier[link] = _anchored(moved, multiplier[link], work.first_multiplier[link], pull)
        for facility, capacity in enumerate(master.capacity):
            if capacity < math.inf:
                excess = work.intake[facility] - capacity * reflected[facility]
                before = capacity_price[facility]
                moved = max(0.0, before + work.intake_step[facility] * excess)
                capacity_price[facility] = _anchored(moved, before, first_point.capacity_price[facility], pull)
            if master.minimum[facility] > 0:
                excess = master.minimum[facility] * reflected[facility] - work.intake[facility]
                before = minimum_price[facility]
                moved = max(0.0, before + work.intake_step[facility] * excess)
                minimum_price[facility] = _anchored(moved, before, first_point.minimum_price[facility], pull)
