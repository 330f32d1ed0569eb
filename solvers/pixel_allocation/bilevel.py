"""The paper's bilevel method: a master on k-means clusters, a slave on the pixels of those it uses, and integer cuts.

A cluster has the lowest costs and minimums of its members and the sums of their maximums, so the master relaxes the
problem. The slave covers the plans within the clusters explored so far, and the cut confines the master to those that
use another. So the lower of their two bounds holds for all plans.
"""

import math

import numpy as np

from ..core.language import tr
from ..core.memory import require_memory
from ..core.run import Run
from .model import BYTES_PER_LINK, Best, LinkModel, all_links
from .setting import Setting
from .space import Limits


def allocate(setting: Setting, best: Best, run: Run) -> None:
    clusters = setting.clusters
    master, explored, slave_bound = _master(setting), np.zeros(clusters.max() + 1, bool), math.inf
    setting.require_land()
    inner_gap = run.options.gap / 3
    while not run.finished:
        answer, flows = master.solve(run.part(0.5), inner_gap)
        run.improve(bound=min(answer.bound, slave_bound))
        if flows is None or answer.values is None or run.proven:
            return
        new = flows.pixels[~explored[flows.pixels]]
        # A cluster with no minimum can meet the cut with no flow.
        explored[new if len(new) else master.places[answer.values[master.used] > 0.5]] = True
        slave_bound = _slave(setting, np.flatnonzero(explored[clusters]), best, run, inner_gap)
        run.improve(bound=min(answer.bound, slave_bound))
        master.model.add_rows(1, (0, master.used[~explored[master.places]], 1.0), lower=1.0)


def _slave(setting: Setting, land: np.ndarray, best: Best, run: Run, gap: float) -> float:
    """Returns its bound. It is first solved without minimums and mended, since the whole MILP takes far longer."""
    problem, limits = setting.problem, setting.limits
    sources, pixels = all_links(problem, limits, land)
    costs, none = problem.unit_costs(sources, pixels), np.zeros(len(limits.capacity))
    loose, flows = LinkModel(
        sources, pixels, costs, problem.supply, limits._replace(min_load=none, min_link=none)
    ).solve(run)
    if flows is None:
        return loose.bound
    load, shuffled = np.bincount(flows.pixels, flows.amounts, len(none)), np.random.default_rng(0).permutation(land)
    broken = flows.pixels[(flows.amounts < limits.min_link[flows.pixels]) | (load < limits.min_load)[flows.pixels]]
    free = np.concatenate([broken, shuffled[:100], land[load[land] < limits.capacity[land] * (1 - 1e-9)][:100]])
    fixed, own = flows.where(~np.isin(flows.pixels, free)), np.isin(pixels, free)
    left = (problem.supply - np.bincount(fixed.sources, fixed.amounts, len(problem.supply))).clip(0)
    mended = LinkModel(sources[own], pixels[own], costs[own], left, limits).solve(run, gap, nodes=200)[1]
    best.offer(mended and fixed.joined(mended))
    if run.best <= loose.bound + abs(loose.bound) * gap / 100:
        return loose.bound
    answer, flows = LinkModel(sources, pixels, costs, problem.supply, limits).solve(run, gap)
    best.offer(flows)
    return max(answer.bound, loose.bound)


def _master(setting: Setting) -> LinkModel:
    problem, limits, clusters = setting.problem, setting.limits, setting.clusters
    count, usable = clusters.max() + 1, np.flatnonzero(limits.capacity > 0)
    if problem.max_travel == math.inf:
        links = count * len(problem.supply)
        require_memory(
            BYTES_PER_LINK[1] * links, tr("The master model of {0:,} links", links), tr("Use fewer clusters.")
        )

    def lowest(values: np.ndarray) -> np.ndarray:
        found = np.full(count, math.inf)
        np.minimum.at(found, clusters[usable], values)
        return found

    parts = []
    for source in np.flatnonzero(problem.supply > 0).tolist():
        costs = problem.unit_costs(source, usable)
        room = np.where(costs < math.inf, np.minimum(limits.capacity, limits.max_link)[usable], 0)
        most = np.bincount(clusters[usable], room, count)
        reached = np.flatnonzero(most)
        parts.append((np.full(len(reached), source), reached, lowest(costs)[reached], most[reached]))
    sources, places, costs, most = (np.concatenate(part) for part in zip(*parts, strict=True))
    capacity = np.bincount(clusters, limits.capacity, count)
    merged = Limits(capacity, lowest(limits.min_load[usable]), lowest(limits.min_link[usable]), capacity)
    return LinkModel(sources, places, costs, problem.supply, merged, most, switches=True)
