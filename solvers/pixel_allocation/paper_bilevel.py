"""The paper's bilevel method: a master on k-means clusters, a slave on the pixels of those it uses, and integer cuts.

Both levels are the model of `milp.py`. In the master a cluster k stands for its pixels j:

    c_ik = min c_ij,   l_ik = min l_ij,   m_k = min m_j,   u_ik = Σ u_ij,   C_k = Σ C_j

so the master relaxes the problem. With E the clusters explored so far, the slave covers the plans within E, and the cut

    Σ_{k ∉ E} y_k ≥ 1

confines the master to those that use another. So the lower of their two bounds holds for all plans.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..core.language import tr
from ..core.memory import require_memory
from ..core.tolerances import LIMIT_SLACK
from . import tuning
from .instance import Links
from .milp import LinkModel, all_links
from .problem import Flows, Iteration
from .setting import Setting


def allocate(setting: Setting) -> None:
    """Iterate until the run is finished, and record each iteration in the setting."""
    setting.iterations.extend(iterate(setting))


def iterate(setting: Setting) -> Iterator[Iteration]:
    """Solve a master and its slave for each item."""
    run = setting.run
    clusters = setting.clusters
    master = _master(setting)
    setting.require_land()
    explored = np.zeros(clusters.max() + 1, bool)
    slave_bound = math.inf
    gap = tuning.LEVEL_GAP_SHARE * run.options.gap
    while not run.finished:
        answer = master.model.solve(run.part(tuning.MASTER_TIME_SHARE), gap=gap, cutoff=run.cutoff if gap else math.inf)
        run.improve(bound=min(answer.bound, slave_bound))
        if answer.values is not None and not run.proven:
            used = master.decode(answer.values).pixels
            if explored[used].all():  # A cluster with no minimum can meet the cut with no flow.
                used = master.pixels[answer.values[master.pixel_used].round() == 1]
            explored[used] = True
            slave_bound = _solve_slave(setting, np.flatnonzero(explored[clusters]), gap)
            run.improve(bound=min(answer.bound, slave_bound))
            master.model.add_rows(1, (0, master.pixel_used[~explored[master.pixels]], 1.0), lower=1.0)
        sizes = (int(explored.sum()), int(explored[clusters].sum()))
        lower_bound = run.bound_for(run.best) if run.best < math.inf else run.bound
        yield Iteration(run.seconds, *sizes, lower_bound, run.best)
        if answer.values is None:
            return


def _solve_slave(setting: Setting, land: np.ndarray, gap: float) -> float:
    """Returns its bound. It is first solved without minimums and repaired, since the whole MILP takes far longer."""
    instance = setting.instance
    run = setting.run
    links = all_links(instance, land)
    without_minimums = links._replace(least=np.zeros(len(links.least)))
    linear = LinkModel(
        without_minimums, instance.problem.supply, instance.limits.capacity, np.zeros(instance.pixel_count)
    )
    answer = linear.model.solve(run)
    if answer.values is None:
        return answer.bound
    _repair(setting, linear.decode(answer.values), links, land, gap)
    if run.best <= answer.bound + abs(answer.bound) * gap / 100:
        return answer.bound
    return max(answer.bound, LinkModel.of(instance, links).search(setting.incumbent, run, gap=gap))


def _repair(setting: Setting, flows: Flows, links: Links, land: np.ndarray, gap: float) -> None:
    instance = setting.instance
    run = setting.run
    load = np.bincount(flows.pixels, flows.amounts, instance.pixel_count)
    spare = land[load[land] * LIMIT_SLACK < instance.limits.capacity[land]]
    # Each source needs pixels of its own in the core, from which to top up a remainder that is below a minimum.
    shuffled = flows.where(np.random.default_rng(run.options.seed).permutation(len(flows.pixels)))
    own = [
        shuffled.pixels[shuffled.sources == source][: tuning.SLAVE_PIXELS_PER_SOURCE]
        for source in range(instance.source_count)
    ]
    violated = flows.pixels[instance.below_a_minimum(flows)]
    core = np.concatenate([violated, *own, spare[: tuning.SLAVE_SPARE_PIXELS]])
    model = LinkModel.of(instance, links.where(np.isin(links.pixels, core)), flows.where(~np.isin(flows.pixels, core)))
    # The fixed flows are most of the cost, so the slave's gap would let the repair be poor.
    model.search(
        setting.incumbent,
        run,
        gap=min(gap, tuning.SLAVE_REPAIR_GAP),
        nodes=tuning.FIRST_NODES,
        cutoff=run.worth_finding,
    )


def _master(setting: Setting) -> LinkModel:
    instance = setting.instance
    problem = instance.problem
    clusters = setting.clusters
    count = clusters.max() + 1
    if problem.max_travel == math.inf:
        size = count * instance.source_count
        what = tr("The master model of {0:,} links", size)
        require_memory(tuning.BYTES_PER_LINK_WITH_MINIMUMS * size, what, tr("Use fewer clusters."))

    def lowest(pixels: np.ndarray, values: np.ndarray) -> np.ndarray:
        found = np.full(count, math.inf)
        np.minimum.at(found, clusters[pixels], values)
        return found

    def merged_links(source: int) -> Links:
        own = instance.links(np.full(len(usable), source), usable)
        most = np.minimum(np.bincount(clusters[own.pixels], own.most, count), problem.supply[source])
        costs = lowest(own.pixels, own.costs)
        return Links(np.full(count, source), np.arange(count), costs, lowest(own.pixels, own.least), most).where(
            most > 0
        )

    usable = instance.usable_pixels
    each = map(merged_links, np.flatnonzero(problem.supply > 0).tolist())
    links = Links(*map(np.concatenate, zip(*each, strict=True)))
    capacity = np.bincount(clusters, instance.limits.capacity, count)
    min_load = lowest(usable, instance.limits.min_load[usable])
    return LinkModel(links, problem.supply, capacity, min_load, always_binaries=True)
