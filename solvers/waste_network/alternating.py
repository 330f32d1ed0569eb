"""The paper's heuristic: from random landfills, choose by turns the best stations and plants, and landfills."""

import math
from dataclasses import replace

import numpy as np

from ..core.options import Options
from ..core.run import Run
from .model import CASE_STUDY, solve_model
from .network import LANDFILL, Best, Network, Plan

DRAWS = 10
"""Tries at landfills that allow any plan."""


def solve(best: Best, starts: int) -> None:
    """The heuristic proves nothing, so the bound is that of the paper's linear relaxation."""
    run = best.run
    run.improve(bound=max(0.0, solve_model(best.network, run.part(0.3), CASE_STUDY, relaxed=True)[0].bound))
    if run.bound < math.inf:
        run_starts(best, starts)
    if best.plan is None and run.bound < math.inf and run.remaining:
        answer, plan = solve_model(best.network, Run(replace(run.part(1).options, gap=100)), CASE_STUDY)
        best.offer(plan)
        run.improve(bound=math.inf if answer.complete and plan is None else -math.inf)


def run_starts(best: Best, starts: int) -> None:
    network, options = best.run.executor.hold(best.network), best.run.options_for(starts)
    for plans in best.run.executor.map(one_start, [(network, options, start) for start in range(starts)]):
        for plan in plans:
            best.offer(plan)


def one_start(network: Network, options: Options, start: int) -> list[Plan]:
    run, random, plans = Run(options), np.random.default_rng([options.seed, start]), list[Plan]()
    landfills, cost = network.kind == LANDFILL, math.inf

    def improves(kept: np.ndarray, opened: np.ndarray) -> bool:
        """With the `kept` kinds fixed at the facilities that are `opened`."""
        nonlocal cost
        part = network._replace(required=network.required | (kept & opened)).only(opened | ~kept)
        answer, plan = solve_model(part, run.part(0.5), CASE_STUDY)
        if plan is None or answer.objective >= cost * (1 - 1e-9):
            return False
        plans.append(plan)
        cost = answer.objective
        return True

    # The starts first deal from one deck, so that they differ.
    deck = np.roll(
        np.random.default_rng(options.seed).permutation(np.flatnonzero(landfills)), -start * network.counts[LANDFILL, 1]
    )
    for draw in range(DRAWS):
        if plans or not run.remaining:
            break
        improves(landfills, _draw(network, random.permutation(deck) if draw else deck, random))
    kept = ~landfills
    while plans and run.remaining and improves(kept, np.isin(network.number, plans[-1].opened)):
        kept = ~kept
    return plans


def _draw(network: Network, deck: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """As many landfills as are allowed, or any number where all are; fewer where their minimums would be too much."""
    landfills = network.kind == LANDFILL
    opened, most = network.required & landfills, network.counts[LANDFILL, 1]
    count = most if most < landfills.sum() else random.integers(1, landfills.sum() + 1)
    for landfill in deck[~opened[deck]].tolist():
        opened[landfill] = (
            opened.sum() < count and network.minimum @ opened + network.minimum[landfill] <= network.waste.sum()
        )
    return np.asarray(opened)
