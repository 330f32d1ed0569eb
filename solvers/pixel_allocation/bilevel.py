"""The paper's bilevel method: a master on k-means clusters, a slave on the pixels of those it uses, and integer cuts.

A cluster has the lowest costs and minimums of its members and the sums of their maximums, so the master relaxes the
problem. The slave covers the plans within the clusters explored so far, and the cut confines the master to those that
use another. So the lower of their two bounds holds for all plans.
"""

import math

import numpy as np

from ..core.memory import require_memory
from ..core.progress import Run
from .model import BYTES_PER_LINK, Best, LinkModel, all_links
from .setting import Setting
from .space import Limits


def allocate(setting: Setting, best: Best, run: Run) -> None:
    problem, limits, clusters = setting.problem, setting.limits, setting.clusters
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
        sources, pixels = all_links(problem, limits, np.flatnonzero(explored[clusters]))
        slave = LinkModel(sources, pixels, problem.unit_costs(sources, pixels), problem.supply, limits)
        slave_answer, flows = slave.solve(run, inner_gap)
        best.offer(flows)
        slave_bound = slave_answer.bound
        run.improve(bound=min(answer.bound, slave_bound))
        master.model.add_rows(1, (0, master.used[~explored[master.places]], 1.0), lower=1.0)


def _master(setting: Setting) -> LinkModel:
    problem, limits, clusters = setting.problem, setting.limits, setting.clusters
    count, usable = clusters.max() + 1, np.flatnonzero(limits.capacity > 0)
    if problem.max_travel == math.inf:
        links = count * len(problem.supply)
        require_memory(BYTES_PER_LINK[1] * links, f"The master model of {links:,} links", "Use fewer clusters.")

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
