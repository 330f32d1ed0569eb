"""The automatic method: branch and bound with the bound of `relaxation`.

It branches first on how many plants and landfills are open, which the relaxation blurs most, and then on single ones.
Plans come from rounding the relaxation and from diving, with the flows of each set of facilities from a linear model.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..core.search import ascent
from ..core.search.old_tree import Tree
from .model import solve_model
from .network import LANDFILL, PLANT, Best, Network
from .relaxation import Choice, climb

ROOT_PATIENCE, PATIENCE = 0.03, 0.2
"""A bound is left once it rises by less than this share of what it lacks."""
DIVING = 0.15
"""The share of the work that goes into dives."""


@dataclass(frozen=True)
class Node:
    number: np.ndarray
    """The facilities that may be open."""
    required: np.ndarray
    counts: np.ndarray
    prices: np.ndarray
    """(sources + 2, facilities)."""

    def only(self, kept: np.ndarray) -> "Node":
        return Node(self.number[kept], self.required[kept], self.counts, self.prices[:, kept])


@dataclass(frozen=True)
class Relaxed:
    node: Node
    network: Network
    usage: np.ndarray
    choice: Choice


def solve(best: Best) -> None:
    """Records the plans in `best`, and the bound in its run; that is infinite where no plan exists."""
    _Search(best).solve()


class _Search:
    def __init__(self, best: Best) -> None:
        self._best, self._whole, self._run = best, best.network, best.run
        self._tree, self._dearest = Tree[Node](best.run), best.network.dearest()
        self._tried: dict[bytes, float] = {}
        self._work = self._diving = 0

    def solve(self) -> None:
        whole, tree = self._whole, self._tree
        tree.add(
            0.0, Node(whole.number, whole.required, whole.counts, np.zeros((len(whole.waste) + 2, len(whole.kind))))
        )
        for bound, node in tree:
            relaxed = self._relax(node, ROOT_PATIENCE if tree.visited == 1 else PATIENCE, bound)
            if relaxed is None:
                continue
            bound = max(bound, relaxed.choice.value)
            if self._diving <= DIVING * self._work:
                self._dive(relaxed)
            else:
                self._round(relaxed)
            if children := self._divide(relaxed):
                for child in children:
                    tree.add(bound, child)
            else:
                tree.close(max(bound, self._evaluate(relaxed.node, relaxed.network.required)))

    def _network(self, node: Node) -> Network:
        return self._whole.only(node.number)._replace(required=node.required, counts=node.counts)

    def _relax(self, node: Node, patience: float, bound: float | None = None) -> Relaxed | None:
        """None where no plan beats the best. With the `bound` of a node of the tree, what is dropped is recorded."""
        run, tree, network = self._run, self._tree, self._network(node)
        if not _is_possible(network):
            return None
        sizes = np.maximum(network.capacity, network.waste.mean())
        scale = np.vstack([np.outer(1 / network.waste, ~network.required | _is_shared(network)), [0.6 / sizes] * 2])
        prices = np.where(scale > 0, node.prices, 0).astype(float)
        state, usage, history = ascent.start(prices.ravel(), scale.ravel(), 0.5), np.zeros(len(sizes)), [-math.inf] * 2
        while True:
            reached = (
                state.bound if state.bound > 0 else network.waste @ network.collect.min(axis=1, initial=self._dearest)
            )
            worth = run.worth_finding if bound is None else tree.cutoff
            target, cutoff = min(run.best, 1.2 * reached + 1e-6 * self._dearest), min(worth, self._dearest)
            choice = climb(network, state, usage, 30, target, cutoff)
            self._work += len(sizes) + 20
            history.append(choice.value)
            if choice.value >= cutoff:
                tree.close(choice.value if bound is not None and choice.value < self._dearest else math.inf)
                return None
            if bound is not None:
                tree.report(max(bound, choice.value))
            kept, needed = choice.value + choice.to_open < worth, choice.value + choice.to_close >= worth
            if bound is not None:
                tree.close(
                    choice.value + np.append(choice.to_open[~kept], choice.to_close[needed]).min(initial=math.inf)
                )
            stalled = history[-1] - history[-3] < patience * (min(target, cutoff) - choice.value)
            if (done := stalled or len(history) > 200 or not run.remaining) or kept.mean() < 0.8:
                node = Node(node.number, node.required | needed, node.counts, state.prices.reshape(scale.shape)).only(
                    kept
                )
                network, usage, scale, sizes = self._network(node), usage[kept], scale[:, kept], sizes[kept]
                if done:
                    choice = Choice(choice.value, *(part[kept] for part in choice[1:]))
                    return Relaxed(replace(node, prices=node.prices.astype(np.float32)), network, usage, choice)
                arrays = [part.reshape(-1, len(kept))[:, kept].ravel() for part in state[:4]]
                state = ascent.Ascent._make([*arrays, state.state])

    def _evaluate(self, node: Node, opened: np.ndarray) -> float:
        """A bound on the cost with exactly these facilities open, which is that cost where it is of interest."""
        chosen = np.isin(self._whole.number, node.number[opened])
        if (key := np.packbits(chosen).tobytes()) not in self._tried:
            fixed = Node(node.number, np.ones(len(opened), bool), self._whole.counts, node.prices).only(opened)
            if not self._whole.allows(chosen):
                return math.inf
            if self._relax(fixed, 0.3) is None:
                self._tried[key] = self._run.worth_finding
            else:
                answer, plan = solve_model(
                    self._whole.fixed_to(chosen), self._run if self._best.plan else self._run.extended()
                )
                self._best.offer(plan)
                self._tried[key] = answer.bound
        return self._tried[key]

    def _round(self, relaxed: Relaxed) -> None:
        """Open the facilities of each kind that the relaxation uses most."""
        network, usage, opened = relaxed.network, relaxed.usage, np.zeros(len(relaxed.usage), bool)
        order = np.argsort(-np.bincount(network.place, usage)[network.place] - 2 * network.required - 1e-3 * usage)
        order = order[np.sort(np.unique(network.place[order], return_index=True)[1])]
        for kind, (fewest, most) in enumerate(network.counts):
            count = np.clip(int(usage[network.kind == kind].sum() + 0.6), fewest, most)
            opened[order[network.kind[order] == kind][:count]] = True
        self._evaluate(relaxed.node, opened)

    def _dive(self, relaxed: Relaxed | None) -> None:
        """Settle the facilities that the relaxation uses most, a few at a time, and round after each."""
        before = self._work
        while relaxed and self._run.remaining and not self._run.proven:
            self._round(relaxed)
            network, usage = relaxed.network, relaxed.usage
            free = np.flatnonzero((~network.required | _is_shared(network)) & (usage > 0.02))
            if not len(free):
                break
            free = free[np.argsort(-usage[free])]
            doubt = float(usage[free] @ (1 - usage[free]))
            chosen = free[: int((usage[free] > 0.9).sum() + 1 + doubt / 2)]
            chosen, node = chosen[np.unique(network.place[chosen], return_index=True)[1]], relaxed.node
            relaxed = self._relax(_with(node, network, chosen), PATIENCE)
            if relaxed is None:
                relaxed = self._relax(node.only(np.arange(len(usage)) != free[0]), PATIENCE)
        self._diving += self._work - before

    def _divide(self, relaxed: Relaxed) -> list[Node]:
        """No nodes where all is settled."""
        node, network, usage = relaxed.node, relaxed.network, relaxed.usage
        free = ~network.required | _is_shared(network)
        if not free.any():
            return []
        worth = np.maximum(network.fixed, relaxed.choice.takings) + 1e-9 * self._dearest
        at_place = np.bincount(network.place, usage)[network.place].clip(0, 1)
        by_place = np.where(network.required, -1, (at_place * (1 - at_place) + 1e-3) * worth)
        by_facility = np.where(_is_shared(network), (usage * (at_place - usage) + 1e-4) * worth, -1)
        for kind, doubt in ((PLANT, 0.02), (LANDFILL, 0.15)):
            own, (fewest, most) = network.kind == kind, node.counts[kind]
            total = usage[own].sum()
            if fewest < total < most and abs(total - round(total)) > doubt:
                below, above = node.counts.copy(), node.counts.copy()
                below[kind, 1], above[kind, 0] = math.floor(total), math.ceil(total)
                return [replace(node, counts=below), replace(node, counts=above)]
        if by_place.max() >= by_facility.max():
            own = network.place == network.place[by_place.argmax()]
            return [node.only(~own), replace(node, required=node.required | own)]
        facility = by_facility.argmax()
        return [node.only(np.arange(len(usage)) != facility), _with(node, network, np.array([facility]))]


def _is_shared(network: Network) -> np.ndarray:
    """Whether each facility has a rival at its place."""
    return np.asarray(np.bincount(network.place)[network.place] > 1)


def _is_possible(network: Network) -> bool:
    fewest, most = np.maximum(network.counts[:, 0], network.places(network.required)), network.counts[:, 1]
    if not len(network.kind) or (fewest > np.minimum(most, network.places())).any():
        return False
    gone = network.capacity * (1 - network.residue)
    room = sum(np.sort(gone[network.kind == kind])[::-1][: most[kind]].sum() for kind in (PLANT, LANDFILL))
    return bool(room >= network.waste.sum() * (1 - 1e-9))


def _with(node: Node, network: Network, facilities: np.ndarray) -> Node:
    """With these facilities open, and their rivals gone."""
    own = np.isin(network.place, network.place[facilities])
    return replace(node, required=node.required | own).only(~own | np.isin(np.arange(len(own)), facilities))
