"""Ways to divide a node in two.

Closing one site of many alike changes little, since a neighbour takes its place. So a node may also be divided on a
*region*, the sites nearest to some demand point: either all of them are closed, or at least one is open. Where sites
have a cost, it may be divided on how many are open.
"""

import math
from dataclasses import replace

import numpy as np

from ..core.kernel import kernel
from . import tuning
from .instance import CLOSED, FREE, OPEN, Pairs
from .relaxation import Node, Relaxation

Division = tuple[Node, Node]


def divisions(relaxation: Relaxation, node: Node, count: int) -> list[Division]:
    """Up to `count` ways to divide the node, the most promising first. It must have a free site."""
    node = replace(node, multipliers=relaxation.multipliers, depth=node.depth + 1)
    by_sites = _on_sites(relaxation, node, count)
    by_regions = _on_regions(relaxation, node, count) if len(node.regions) < tuning.MOST_REGIONS else []
    kinds = (by_sites, by_regions) if tuning.SITES_FIRST else (by_regions, by_sites)
    by_turns = [kind[place] for place in range(count) for kind in kinds if place < len(kind)]
    return [*_on_number(relaxation, node), *by_turns][:count]


def _on_number(relaxation: Relaxation, node: Node) -> list[Division]:
    total = float(relaxation.estimate.sum())
    if not (node.fewest < total < node.most) or abs(total - round(total)) < tuning.LEAST_FRACTIONALITY:
        return []
    return [(replace(node, most=math.floor(total)), replace(node, fewest=math.ceil(total)))]


def _on_sites(relaxation: Relaxation, node: Node, count: int) -> list[Division]:
    free = np.flatnonzero(node.status == FREE)
    sites = free[np.argsort(np.abs(relaxation.estimate[free] - tuning.BRANCH_TARGET))[:count]]
    return [(node.fixed(site, CLOSED), node.fixed(site, OPEN)) for site in sites]


def _on_regions(relaxation: Relaxation, node: Node, count: int) -> list[Division]:
    instance = relaxation.instance
    pairs = instance.pairs
    estimate = np.where(node.status == FREE, relaxation.estimate, node.status == OPEN)
    spread = np.zeros(len(instance.load))
    ends = pairs.starts[:-1].copy()
    _find_regions(pairs, np.minimum(instance.outside, relaxation.multipliers[: len(spread)]), estimate, spread, ends)
    found: list[Division] = []
    used = np.zeros(len(estimate), bool)
    for point in np.argsort(-spread)[: tuning.REGIONS_EXAMINED * count].tolist():
        region = pairs.others[pairs.starts[point] : ends[point]]
        region = region[node.status[region] == FREE]
        if len(found) == count or spread[point] == 0:
            break
        is_known = any(np.isin(known, region).all() for known in node.regions if len(known) <= len(region))
        if estimate[region[~used[region]]].sum() > tuning.LEAST_FRACTIONALITY and not is_known:
            used[region] = True
            served = replace(node, regions=(*node.regions, region), multipliers=np.append(node.multipliers, 0.0))
            found.append((node.fixed(region, CLOSED), served))
    return found


@kernel
def _find_regions(
    pairs: Pairs, ceiling: np.ndarray, estimate: np.ndarray, spread: np.ndarray, ends: np.ndarray
) -> None:
    """For each point, how unsure the estimate is of what it pays, and where its most fractional region ends.

    With Y(c) the estimate's sum over the sites that cost the point at most c, the spread is ∫ min(Y, 1 − Y) dc up to
    the ceiling.
    """
    for point in range(len(spread)):
        total = 0.0
        greatest = tuning.LEAST_FRACTIONALITY
        for pair in range(pairs.starts[point], pairs.starts[point + 1]):
            total += estimate[pairs.others[pair]]
            if total >= 1 or pairs.costs[pair] >= ceiling[point]:
                break
            is_last = pair + 1 == pairs.starts[point + 1]
            step = (ceiling[point] if is_last else min(ceiling[point], pairs.costs[pair + 1])) - pairs.costs[pair]
            fractionality = min(total, 1 - total)
            spread[point] += fractionality * step
            if step > 0 and fractionality >= greatest:
                greatest = fractionality
                ends[point] = pair + 1
        if ends[point] == pairs.starts[point]:
            spread[point] = 0.0
