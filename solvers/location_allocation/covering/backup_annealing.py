"""Simulated annealing for the most weight that has several open sites within reach.

A first site near a point gains nothing until a second joins it, so a descent soon stands still. A move here swaps one
site or, to carry a group to another place, two.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...core.kernel import kernel, lean_kernel
from ...core.search.draws import below, new_state, uniform
from .. import tuning
from .most_model import MostModel

NONE = -1


class _Terms(NamedTuple):
    row_starts: np.ndarray
    row_sites: np.ndarray
    site_starts: np.ndarray
    site_rows: np.ndarray
    weights: np.ndarray
    usage: np.ndarray
    """(sites, limits)."""
    alike: np.ndarray
    """(sites, some): those that reach most nearly the same rows."""


class _State(NamedTuple):
    lacking: np.ndarray
    """(rows,): the sites that each still needs. It is negative for a surplus."""
    room: np.ndarray
    """(limits,)."""
    opened: np.ndarray
    slots: np.ndarray
    """An open site or `NONE`, for each that may be open."""
    best: np.ndarray
    """(sites,) of flags."""


class BackupAnnealing:
    """For one model. Any thread may use it."""

    def __init__(self, model: MostModel) -> None:
        self._model = model
        by_site = model.reach.T.tocsr()
        self._terms = _Terms(
            model.reach.indptr.astype(np.int64),
            model.reach.indices.astype(np.int64),
            by_site.indptr.astype(np.int64),
            by_site.indices.astype(np.int64),
            model.weights,
            np.ascontiguousarray(model.usage.T),
            _most_alike(model.reach),
        )

    def improved(self, opened: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        """Flags of the best of the model's sites that annealing finds from these."""
        model = self._model
        slots = np.full(min(len(opened), int(model.most[0])), NONE)
        if not len(slots):
            return opened
        slots[: opened.sum()] = np.flatnonzero(opened)
        lacking = model.needed - (model.reach @ opened.astype(np.float32)).astype(np.int64)
        state = _State(lacking, model.most - model.usage @ opened, opened.copy(), slots, opened.copy())
        temperature = tuning.BACKUP_TEMPERATURE * 2 ** generator.uniform(-2, 1) * model.weights.sum() / len(slots)
        moves = min(
            tuning.BACKUP_MOVES_PER_SITE * len(slots), tuning.LONGEST_COVER_TURN * len(opened) // (model.reach.nnz + 1)
        )
        _anneal(self._terms, state, int(min(moves, len(opened) ** 3)), float(temperature), new_state(generator))
        return state.best


def _most_alike(reach: sparse.csr_array) -> np.ndarray:
    """By the rows that two sites share, over those that either has. A large model is judged by a sample of its rows."""
    lengths = np.diff(reach.indptr).astype(float)
    sample = reach[:: int(lengths @ lengths // tuning.LONGEST_COVER_TURN) + 1]
    shared = sparse.csr_array(sample.T @ sample)
    sizes = shared.diagonal()
    alike = np.empty((len(sizes), tuning.ALIKE_SITES), np.int64)
    for site in range(len(sizes)):
        entries = slice(shared.indptr[site], shared.indptr[site + 1])
        others = shared.indices[entries]
        likeness = shared.data[entries] / (sizes[site] + sizes[others] - shared.data[entries])
        ranked = others[np.argsort(-likeness)[: tuning.ALIKE_SITES + 1]]
        alike[site] = np.resize(ranked[ranked != site] if len(ranked) > 1 else site, tuning.ALIKE_SITES)
    return alike


@lean_kernel
def _toggle(terms: _Terms, state: _State, site: int) -> float:
    """Open a closed site, or close an open one. Returns the weight gained."""
    if site == NONE:
        return 0.0
    sign = -1 if state.opened[site] else 1
    state.opened[site] = sign > 0
    for limit in range(len(state.room)):
        state.room[limit] -= sign * terms.usage[site, limit]
    gained = 0.0
    turning = 1 if sign > 0 else 0
    for entry in range(np.uint64(terms.site_starts[site]), np.uint64(terms.site_starts[site + 1])):
        row = np.uint64(terms.site_rows[entry])
        gained += terms.weights[row] * (state.lacking[row] == turning)
        state.lacking[row] -= sign
    return sign * gained


@lean_kernel
def _near(terms: _Terms, site: int, random: np.ndarray) -> int:
    """A site that shares a row with this one, and mostly one that shares many."""
    if uniform(random) < tuning.ALIKE_SHARE:
        return terms.alike[site, below(random, terms.alike.shape[1])]
    first = terms.site_starts[site]
    row = terms.site_rows[first + below(random, terms.site_starts[site + 1] - first)]
    first = terms.row_starts[row]
    return terms.row_sites[first + below(random, terms.row_starts[row + 1] - first)]


@lean_kernel
def _put(terms: _Terms, state: _State, slot: int, site: int) -> float:
    """Put a site in a slot, or empty the slot if that site is `NONE` or open elsewhere. Returns the weight gained."""
    gained = _toggle(terms, state, state.slots[slot])
    state.slots[slot] = NONE if site == NONE or state.opened[site] else site
    return gained + _toggle(terms, state, state.slots[slot])


@lean_kernel
def _slot_near(terms: _Terms, state: _State, slot: int, random: np.ndarray) -> int:
    """Another slot: that of an open site which shares a row with this one's, if a random row has any."""
    site = state.slots[slot]
    other = NONE
    if site != NONE:
        first = terms.site_starts[site]
        row = terms.site_rows[first + below(random, terms.site_starts[site + 1] - first)]
        for neighbour in terms.row_sites[terms.row_starts[row] : terms.row_starts[row + 1]]:
            other = neighbour if state.opened[neighbour] and neighbour != site else other
    for place in range(len(state.slots)):
        if state.slots[place] == other and place != slot:
            return place
    return below(random, len(state.slots))


@kernel
def _anneal(terms: _Terms, state: _State, moves: int, temperature: float, random: np.ndarray) -> None:
    gained = 0.0
    best = 0.0
    for move in range(moves):
        slot = below(random, len(state.slots))
        leaving = state.slots[slot]
        is_far = leaving == NONE or uniform(random) < tuning.FAR_BACKUP_SHARE
        entering = below(random, len(state.opened)) if is_far else _near(terms, leaving, random)
        other_slot = _slot_near(terms, state, slot, random) if uniform(random) < tuning.PAIRED_BACKUP_SHARE else slot
        other_leaving = state.slots[other_slot]
        change = _put(terms, state, slot, entering)
        if other_slot != slot:
            follows = entering if is_far or other_leaving == NONE else other_leaving
            change += _put(terms, state, other_slot, _near(terms, follows, random))
        is_taken = change >= temperature * (1 - move / moves) * math.log(1 - uniform(random))
        for room in state.room:
            is_taken &= room >= 0
        if not is_taken:
            if other_slot != slot:
                _put(terms, state, slot, NONE)
                _put(terms, state, other_slot, other_leaving)
            _put(terms, state, slot, leaving)
            continue
        gained += change
        if gained > best:
            best = gained
            for site in range(len(state.opened)):
                state.best[site] = state.opened[site]
