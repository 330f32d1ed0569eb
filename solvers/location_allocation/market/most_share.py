"""The automatic method for market share: the parent package's tree, with this one's relaxation and heuristics."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from ...core.language import tr
from ...core.memory import require_memory
from ...core.search.incumbent import Incumbent
from .. import tuning
from ..branch_and_bound import Search
from ..changes import from_today
from ..instance import Instance, Pairs, make_instance
from ..objective import Objective
from ..problem import Problem, Solution
from .heuristics import MarketHeuristics
from .relaxation import MarketRelaxation, total_odds
from .shares import Market


def most_share(problem: Problem, incumbent: Incumbent[Solution]) -> None:
    """Leaves the best plan in the incumbent, and the bound in its run."""
    objective = Objective.of(problem)
    instance, odds = market_instance(objective)
    heuristics = MarketHeuristics(problem, odds, instance, incumbent)
    today = from_today(instance)
    heuristics.start_from(instance.required if today is None else today)
    multipliers = tangents_at(
        odds, instance, instance.required if incumbent.plan is None else incumbent.plan.open_sites
    )
    search = Search(objective, instance, incumbent, relax=partial(MarketRelaxation, odds), heuristics=heuristics)
    search.solve(multipliers, is_near_optimum=False)


def market_instance(objective: Objective) -> tuple[Instance, Pairs]:
    """An instance with the rules on the sites and no pairs, and the odds by site."""
    problem = objective.problem
    odds, slight_gains = _odds_by_site(problem)
    of_sites = make_instance(objective, np.zeros(problem.point_count, int))
    return replace(of_sites, outside=of_sites.penalty, site_cost=-slight_gains), odds


def tangents_at(odds: Pairs, instance: Instance, opened: np.ndarray) -> np.ndarray:
    """The multipliers whose tangents touch at the shares that these sites win."""
    total = total_odds(odds, opened, len(instance.load))
    return np.append(instance.penalty * (total / (1 + total)) ** 2, np.zeros(len(instance.site_rules)))


def _odds_by_site(problem: Problem) -> tuple[Pairs, np.ndarray]:
    """The pairs that are not slight, and for each site the most that its slight ones can add to any plan."""
    market = Market(problem)
    weights = problem.weights
    slight_gains = np.zeros(problem.site_count)
    blocks = []
    count = 0
    for points, travel in problem.trips.blocks():
        odds = market.odds(points, travel)
        kept = odds >= tuning.SLIGHT_ODDS
        slight_gains += weights[points] @ np.where(kept, 0, odds)
        sites = np.broadcast_to(np.arange(problem.site_count, dtype=np.int32), kept.shape)[kept]
        starts = np.append(0, np.cumsum(kept.sum(axis=1))).astype(np.int32)
        blocks.append(sparse.csr_array((odds[kept], sites, starts), kept.shape))
        count += len(sites)
        require_memory(
            tuning.BYTES_PER_PAIR * count, tr("The search over about {0:,.0f} pairs", count), tr("Set a travel limit.")
        )
    by_site = sparse.vstack(blocks, "csr").tocsc()
    return Pairs(by_site.indptr.astype(np.int64), by_site.indices.astype(np.int32), by_site.data), slight_gains
