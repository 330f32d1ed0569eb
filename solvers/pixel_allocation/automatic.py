"""The automatic method: solve without the minimums, then repair the few pixels that violate one.

The transportation problem gives flows and multipliers, and `relaxation.py` a bound. The repair is the model of
`milp.py` on a core: the violated pixels and each source's marginal ones. The core grows while the gap is open.

Outside the core, the flows stay optimal while each multiplier λ_i stays within [λ_i − b_i, λ_i + a_i], where a and b
are the `Margin`'s costs. So in any plan, placing e_i more of a source's supply out there adds at least a_i e_i to the
reduced costs, and placing e_i less at least b_i e_i. The *elastic* core allows both, at those costs, and so relaxes the
whole problem. It lifts the bound where the minimums cost something, and is exact once the core is everything.

A maximum per link can leave a remainder below a minimum in nearly every pixel. The multipliers must then be found with
the minimums, and the flows to repair are the pixels' own solutions, which keep all limits but miss the supply.
Where pixels must be filled exactly and the first repair finds no plan, `exact_loads.py` helps.
"""

import itertools
import math

import numpy as np

from . import tuning
from .cores import Margin, Pairs, marginal_pixels, unstable_pixels
from .exact_loads import exact_pixels, remainder_links, whole_pixels
from .milp import LinkModel, all_links
from .problem import Flows
from .relaxation import Lagrangian
from .setting import Setting


def allocate(setting: Setting) -> None:
    """Search until the run is finished, or the whole problem is solved."""
    _search(setting)
    if setting.incumbent.plan is not None and setting.relaxed.flows is not None and setting.run.remaining:
        _replace_strays(setting, setting.incumbent.plan, setting.relaxed.flows)


def _search(setting: Setting) -> None:
    instance = setting.instance
    run = setting.run
    relaxed = setting.relaxed
    lagrangian = Lagrangian(instance, setting.team)
    run.certify(relaxed.multipliers, lagrangian.at(relaxed.multipliers, minimums=False).bound)
    if relaxed.flows is None:
        return
    violated = np.unique(relaxed.flows.pixels[instance.below_a_minimum(relaxed.flows)])
    if not len(violated) and setting.incumbent.offer(relaxed.flows) < math.inf:
        return

    sources = instance.source_count
    widespread = len(violated) > tuning.FEW_VIOLATIONS + tuning.FEW_VIOLATIONS_PER_SOURCE * sources
    multipliers = lagrangian.ascend(relaxed.multipliers, run) if widespread else relaxed.multipliers
    flows = lagrangian.flows(multipliers) if widespread else relaxed.flows
    # Each marginal pixel to gain brings one to shed, and that brings its takers.
    largest_count = max(tuning.MOST_CORE_LINKS // sources // (2 + tuning.TAKERS), tuning.FIRST_MARGINAL_PIXELS)
    remainders: Pairs | None = None
    for turn in itertools.count():
        if run.proven or (turn and run.finished):
            return
        growth = tuning.CORE_GROWTH**turn
        count = min(tuning.FIRST_MARGINAL_PIXELS * growth, instance.pixel_count + 1, largest_count)
        nodes = min(tuning.FIRST_NODES * tuning.NODE_GROWTH**turn, tuning.MOST_NODES)
        margin = marginal_pixels(instance, relaxed.flows, relaxed.multipliers, count, setting.team)
        core = np.union1d(margin.pairs.pixels, violated)
        is_small = len(core) * sources <= min(tuning.MOST_CORE_LINKS, tuning.FIRST_BOUND_LINKS * growth)
        if margin.is_everything or (turn and is_small):
            _solve_elastic_core(setting, relaxed.flows, core, margin, nodes)
            if run.finished or run.bound == math.inf or margin.is_everything:
                return
        pairs = margin.pairs
        if widespread:
            wanted = tuning.UNSTABLE_PIXELS_PER_MARGINAL * count * sources
            pairs = pairs.joined(*unstable_pixels(instance, lagrangian, multipliers, flows, wanted, run))
            core = pairs.pixels
        if remainders is not None:
            pairs = pairs.joined(*remainders)
            core = np.union1d(core, remainders.pixels)
        _repair(setting, flows, multipliers, core, pairs, nodes)
        if remainders is None and setting.incumbent.plan is None and exact_pixels(instance).any():
            setting.incumbent.offer(whole_pixels(instance, relaxed.flows, relaxed.multipliers, run))
            remainders = remainder_links(instance, violated, relaxed.multipliers)


def _repair(setting: Setting, flows: Flows, multipliers: np.ndarray, core: np.ndarray, more: Pairs, nodes: int) -> None:
    """Look for a plan that differs from the flows only in the core, on their own links there and some `more`."""
    instance = setting.instance
    run = setting.run
    inside = np.isin(flows.pixels, core)
    sources, pixels = np.unique(more.joined(flows.sources[inside], flows.pixels[inside]), axis=1)
    model = LinkModel.of(instance, instance.links(sources, pixels), flows.where(~inside), multipliers)
    gap = tuning.REPAIR_GAP_SHARE * run.options.gap
    model.search(setting.incumbent, run, gap=gap, nodes=nodes, cutoff=run.worth_finding)


def _replace_strays(setting: Setting, plan: Flows, relaxed_flows: Flows) -> None:
    """Look for a plan without the few small flows that a repair sent far beyond their sources' land.

    They cost too little to matter to the gap, but a reader of the map would ask why they are there.
    """
    instance = setting.instance
    multipliers = setting.relaxed.multipliers
    price = multipliers[plan.sources]
    is_stray = instance.problem.unit_costs(plan.sources, plan.pixels) > price + tuning.STRAY_EXCESS * np.abs(price)
    if setting.run.bound >= setting.run.best or not 0 < is_stray.sum() <= tuning.MOST_STRAYS:
        return
    margin = marginal_pixels(instance, relaxed_flows, multipliers, tuning.STRAY_MARGINAL_PIXELS, setting.team).pairs
    involved = np.isin(margin.sources, plan.sources[np.isin(plan.pixels, plan.pixels[is_stray])])
    inside = np.isin(plan.pixels, np.union1d(margin.pixels[involved], plan.pixels[is_stray]))
    pairs = Pairs(margin.sources[involved], margin.pixels[involved]).joined(plan.sources[inside], plan.pixels[inside])
    model = LinkModel.of(instance, instance.links(*np.unique(pairs, axis=1)), plan.where(~inside), multipliers)
    model.search(setting.incumbent, setting.run, gap=0, nodes=tuning.STRAY_NODES, cutoff=math.inf)


def _solve_elastic_core(setting: Setting, flows: Flows, core: np.ndarray, margin: Margin, nodes: int) -> None:
    """Raise the bound. The solution is a plan too where it places nothing outside."""
    instance = setting.instance
    run = setting.run
    fixed = flows.where(~np.isin(flows.pixels, core))
    elastic = (margin.gain_cost, margin.shed_cost)
    model = LinkModel.of(instance, all_links(instance, core), fixed, setting.relaxed.multipliers, elastic)
    gap = tuning.BOUND_GAP_SHARE * run.options.gap
    run.improve(bound=model.search(setting.incumbent, run, gap=gap, nodes=None if margin.is_everything else nodes))
