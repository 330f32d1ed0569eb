"""The Lagrangian bound.

With z_ij whether source i goes to site j, y_jt whether site j has tier t, w_i the flows and T the treatment cost:

    min  Σ_jt f_t y_jt + Σ_ij c_ij z_ij + Σ_j T(load_j, mass_j)
    s.t. Σ_j z_ij = 1                         for each source i    (multiplier λ_i)
         load_j = Σ_i w_i z_ij ≤ Σ_t U_t y_jt,   Σ_t y_jt ≤ 1      for each site j
         Σ_jt U_t y_jt ≥ Σ_i w_i                                   (total capacity)
         each objective is within its limit                        (multipliers μ ≥ 0, which add to the weights)
         at most so many sites differ from today's                 (multiplier ν ≥ 0, a cost for each change)

With those rows dualised, each choice of a site and a tier has its own problem (`pricing`), and `cover` selects among
the choices. Every plan is such a selection too, at no more than its cost, so this is a bound for any multipliers.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernel import kernel, lean_kernel
from ..core.search.lagrangian import BOUND, Volume, advance
from ..core.tolerances import LIMIT_SLACK, NOISE, TINY
from . import tuning
from .cover import in_units, select, with_each_forced
from .instance import AREA, BUILD, OBJECTIVES, TRANSPORT, TREATMENT, Instance
from .pricing import Lists, Scratch, Terms, price
from .problem import NO_TIER

CHANGES = OBJECTIVES
"""The place of the limit on changes among the multipliers that follow the sources'."""


class Selection(NamedTuple):
    """The choices of a node, and the subproblem's solution. An array is by choice, unless it says otherwise."""

    choices: np.ndarray
    sites: np.ndarray
    units: np.ndarray
    """The capacities, as `cover` counts them."""
    values: np.ndarray
    """Bounds on what each adds to the Lagrangian."""
    solved: np.ndarray
    """Whether its best set of sources is known."""
    chosen: np.ndarray
    """(sites,)."""
    table: np.ndarray


class Estimate(NamedTuple):
    """The primal estimate: running means of the subproblems' solutions."""

    choices: np.ndarray
    pairs: np.ndarray
    """(sites, sources)."""


class Relaxation:
    """The ascent of one node. The multipliers are the sources', and then the limits' on objectives and changes."""

    def __init__(
        self, instance: Instance, choices: np.ndarray, transport: np.ndarray, multipliers: np.ndarray, first_step: float
    ) -> None:
        """`transport` is (sites, sources), and infinite for the pairs that the node forbids."""
        sources = len(instance.flow)
        self._instance = instance
        self._transport = transport
        self._home = np.where(np.isfinite(transport).sum(axis=0) == 1, transport.argmin(axis=0), -1)
        self._lists = Lists.empty(instance.sites, sources, len(choices))
        self._scratch = Scratch.empty(sources)
        flowing = instance.strength[instance.flow > 0] if instance.flow.any() else instance.strength
        self._strengths = (float(flowing.min()), float(flowing.max()))
        self._selection = _selection(instance, choices.copy())
        # Multipliers that come from another instance may price a limit that this one lacks.
        has_row = np.concatenate([np.zeros(sources), instance.limits, [instance.max_changes]]) < math.inf
        self.volume = Volume.starting_at(multipliers * has_row, _step_scale(instance), first_step)
        self.estimate = Estimate(np.zeros(len(choices)), np.zeros(transport.shape))
        self.whole = False
        self.tolerance = 0.0
        """As in `pricing.Terms`. Both may be changed between rounds."""

    @property
    def choices(self) -> np.ndarray:
        """Those that are left."""
        return self._selection.choices

    @property
    def tiers(self) -> np.ndarray:
        """(sites,): of the last subproblem's solution."""
        return np.asarray(self.choices["tier"][self._selection.chosen])

    def keep(self, kept: np.ndarray) -> None:
        """Drop all choices but these, of which each site must have one."""
        chosen = np.maximum(np.cumsum(kept)[self._selection.chosen] - 1, 0)
        self._selection = _selection(self._instance, self.choices[kept])
        self._selection.chosen[:] = chosen
        self.estimate = self.estimate._replace(choices=self.estimate.choices[kept])

    def restart(self, first_step: float) -> None:
        """Begin a new ascent from the best multipliers."""
        self.volume = Volume.starting_at(self.volume.multipliers, self.volume.scale, first_step)

    def take_steps(self, steps: int, target: float, cutoff: float) -> float:
        """Returns the best bound so far."""
        self._run_kernel(self.volume, steps, target, cutoff, 0.0)
        return self.volume.bound

    def bounds_by_choice(self, margin: float) -> np.ndarray:
        """At the best multipliers, a bound on the plans that make each choice.

        The pricing of a choice ends once it is `margin` dearer than the best at its site.
        """
        volume = Volume.starting_at(self.volume.multipliers, self.volume.scale)
        constant = self._run_kernel(volume, 1, 0.0, -math.inf, margin)
        selection = self._selection
        return constant + with_each_forced(selection.sites, selection.units, selection.values, selection.table)

    def _run_kernel(self, volume: Volume, steps: int, target: float, cutoff: float, margin: float) -> float:
        terms = Terms(self._transport, self._home, volume.trial, 0.0, 0.0, *self._strengths, self.tolerance, self.whole)
        subgradient = np.empty(len(volume.trial))
        upper = np.full(len(volume.trial), math.inf)
        given = (self._instance, terms, self._lists, self._scratch, self._selection, volume, self.estimate)
        return _take_steps(*given, subgradient, upper, steps, float(target), float(cutoff), float(margin))


def first_multipliers(instance: Instance) -> np.ndarray:
    """What each source would cost at its nearest site, in a full plant of the cheapest tier for its capacity.

    Where only the tiers count they are 0, at which the cover of the total flow is the whole bound.
    """
    if not instance.matters[[TREATMENT, TRANSPORT]].any():
        return np.zeros(len(instance.flow) + CHANGES + 1)
    capacity = np.maximum(instance.capacity[:-1], TINY)
    tier = int(np.where(instance.capacity[:-1] > 0, instance.tier_costs[:-1] / capacity, math.inf).argmin())
    treatment = instance.treatment(capacity[tier], capacity[tier] * instance.strength)
    full_plant = instance.tier_costs[tier] + instance.weights[TREATMENT] * treatment
    nearest = instance.weights[TRANSPORT] * np.nan_to_num(instance.transport.min(axis=1), posinf=0)
    return np.append(nearest + full_plant * np.minimum(1, instance.flow / capacity[tier]), np.zeros(CHANGES + 1))


def _step_scale(instance: Instance) -> np.ndarray:
    limits = np.where((instance.limits > 0) & (instance.limits < math.inf), instance.limits, 1.0)
    of_sources = tuning.LEAST_STEP_SCALE + instance.flow / (instance.flow.mean() or 1)
    of_limits = tuning.LIMIT_STEP_SCALE * len(instance.flow) / limits**2
    of_changes = tuning.CHANGE_STEP_SCALE * len(instance.flow) / instance.sites
    return np.concatenate([of_sources, of_limits, [of_changes]])


def _selection(instance: Instance, choices: np.ndarray) -> Selection:
    by_tier, need = in_units(tuple(instance.capacity), float(instance.flow.sum()), instance.sites)
    units = by_tier[choices["tier"]]
    sites = choices["site"].copy()
    chosen = np.searchsorted(sites, np.arange(instance.sites))
    table = np.empty((instance.sites + 1, need + 1))
    return Selection(choices, sites, units, np.empty(len(sites)), np.empty(len(sites), bool), chosen, table)


@lean_kernel
def _price_choice(
    instance: Instance, terms: Terms, lists: Lists, scratch: Scratch, selection: Selection, index: int, enough: float
) -> float:
    """Sets and returns its value."""
    tier = selection.choices[index]["tier"]
    sources = len(instance.flow)
    value = terms.prices[sources + CHANGES] * ((tier != NO_TIER) != instance.today[selection.sites[index]])
    solved = True
    if tier != NO_TIER:
        fixed = value + (instance.weights[BUILD] + terms.prices[sources + BUILD]) * instance.build[tier]
        fixed += (instance.weights[AREA] + terms.prices[sources + AREA]) * instance.area[tier]
        value, solved = price(instance, terms, lists, scratch, selection.choices, index, enough - fixed)
        value += fixed
    selection.values[index] = value
    selection.solved[index] = solved or enough == math.inf
    return value


@lean_kernel
def _solve_subproblem(
    instance: Instance, terms: Terms, lists: Lists, scratch: Scratch, selection: Selection, margin: float
) -> float:
    """The least sum of the choices' values. A choice is priced to the end only where it is selected."""
    first = 0
    for site, last_chosen in enumerate(selection.chosen):
        end = first
        while end < len(selection.sites) and selection.sites[end] == site:
            end += 1
        lists.rate[site] = math.nan
        least = math.inf
        for turn in range(end - first):
            index = first + (max(first, last_chosen) - first + turn) % (end - first)
            least = min(least, _price_choice(instance, terms, lists, scratch, selection, index, least + margin))
        first = end
    while True:
        total = select(selection.sites, selection.units, selection.values, selection.table, selection.chosen)
        settled = True
        for index in selection.chosen:
            if not selection.solved[index] and total < math.inf:
                _price_choice(instance, terms, lists, scratch, selection, index, math.inf)
                settled = False
        if settled:
            return total


@lean_kernel
def _set_subgradient(
    instance: Instance, terms: Terms, lists: Lists, selection: Selection, subgradient: np.ndarray
) -> None:
    sources = len(instance.flow)
    for row in range(len(subgradient)):
        subgradient[row] = row < sources
    for site, index in enumerate(selection.chosen):
        choice = selection.choices[index]
        subgradient[sources + CHANGES] += (choice["tier"] != NO_TIER) != instance.today[site]
        if choice["tier"] == NO_TIER:
            continue
        subgradient[sources + BUILD] += instance.build[choice["tier"]]
        subgradient[sources + AREA] += instance.area[choice["tier"]]
        subgradient[sources + TREATMENT] += instance.factor * choice["last_h"] ** instance.volume_exponent
        for position in range(lists.shares_known[index]):
            source = lists.source[site, position]
            subgradient[source] -= lists.shares[index, position]
            subgradient[sources + TRANSPORT] += lists.shares[index, position] * terms.transport[site, source]
    for objective, limit in enumerate(instance.limits):
        subgradient[sources + objective] = subgradient[sources + objective] - limit if limit < math.inf else 0.0
    excess = subgradient[sources + CHANGES] - instance.max_changes
    subgradient[sources + CHANGES] = excess if excess > -math.inf else 0.0


@lean_kernel
def _update_estimate(lists: Lists, selection: Selection, estimate: Estimate, weight: float) -> None:
    for index in range(len(estimate.choices)):
        estimate.choices[index] *= 1 - weight
    for site, index in enumerate(selection.chosen):
        estimate.choices[index] += weight
        pairs = estimate.pairs[site]
        for source in range(len(pairs)):
            pairs[source] *= 1 - weight
        for position in range(lists.shares_known[index] if selection.choices[index]["tier"] != NO_TIER else 0):
            pairs[lists.source[site, position]] += weight * lists.shares[index, position]


@kernel
def _take_steps(
    instance: Instance,
    terms: Terms,
    lists: Lists,
    scratch: Scratch,
    selection: Selection,
    volume: Volume,
    estimate: Estimate,
    subgradient: np.ndarray,
    upper: np.ndarray,
    steps: int,
    target: float,
    cutoff: float,
    margin: float,
) -> float:
    """Returns the last Lagrangian's constant term. With a `cutoff` of −∞ it solves one subproblem, and no more."""
    sources = len(instance.flow)
    prices = volume.trial
    constant = 0.0
    for _ in range(steps):
        constant = 0.0
        for source in range(sources):
            constant += prices[source] - NOISE * prices[source]  # Covers the rounding in sums of huge multipliers.
        for objective, limit in enumerate(instance.limits):
            constant -= prices[sources + objective] * limit * LIMIT_SLACK if limit < math.inf else 0.0
        if instance.max_changes < math.inf:
            constant -= prices[sources + CHANGES] * (instance.max_changes + NOISE)
        weighted = Terms(
            terms.transport,
            terms.home,
            prices,
            instance.weights[TRANSPORT] + prices[sources + TRANSPORT],
            (instance.weights[TREATMENT] + prices[sources + TREATMENT]) * instance.factor,
            terms.weakest,
            terms.strongest,
            terms.tolerance,
            terms.whole,
        )
        value = constant + _solve_subproblem(instance, weighted, lists, scratch, selection, margin)
        if value == math.inf:
            volume.state[BOUND] = value
        if value == math.inf or cutoff == -math.inf:
            break
        _set_subgradient(instance, weighted, lists, selection, subgradient)
        _update_estimate(lists, selection, estimate, advance(volume, value, subgradient, target, 0.0, upper))
        if volume.state[BOUND] >= cutoff:
            break
    return constant
