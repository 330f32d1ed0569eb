"""The sets of facilities whose number of open members a node of the search limits.

Closing one of many like sites hardly moves a bound, but settling how many plants of a technology are built does: it is
what makes the plants' total capacity a sum of whole plants.
"""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import linkage

from ..core.tolerances import LIMIT_SLACK
from . import tuning
from .instance import LANDFILL, PLANT, STATION, Instance


@dataclass(frozen=True)
class Limits:
    """The fewest and the most open members of each set, in the order of `Counts.members`."""

    lower: np.ndarray
    upper: np.ndarray

    def changed(self, sets: np.ndarray | int, lower: float = 0, upper: float = np.inf) -> "Limits":
        """With these sets, given as indexes, held within `lower` and `upper` as well."""
        limits = Limits(self.lower.copy(), self.upper.copy())
        limits.lower[sets] = np.maximum(self.lower[sets], lower)
        limits.upper[sets] = np.minimum(self.upper[sets], upper)
        return limits


def _regions(instance: Instance, kind: int) -> list[np.ndarray]:
    """Flags by facility, for the larger clusters of places that lie alike to the sources (Ward's method)."""
    own = np.flatnonzero(instance.kind == kind)
    places, firsts = np.unique(instance.place[own], return_index=True)
    costs = instance.collection[:: 1 + len(instance.waste) // tuning.REGION_SOURCES, own[firsts]]
    if len(places) < tuning.LEAST_REGION_PLACES or not np.isfinite(costs).any():
        return []
    costs = np.minimum(costs, np.quantile(costs[np.isfinite(costs)], tuning.FAR_QUANTILE))
    clusters = [[place] for place in places.tolist()]
    for left, right in linkage((costs - costs.mean(axis=0)).T, "ward")[:-1, :2].astype(int).tolist():
        clusters.append(clusters[left] + clusters[right])
    return [np.isin(instance.place, cluster) for cluster in clusters[len(places) :][-tuning.MOST_REGIONS :]]


class Counts:
    """The sets are each facility alone, then the classes, then all plants, then each site of several technologies,
    then the regions.

    The *classes* part the facilities: the stations, the landfills, and the plants of one capacity and residue. A
    *region* is the plants, or the landfills, at some neighbouring places.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        plants = instance.kind == PLANT
        traits = np.column_stack([instance.kind, instance.capacity * plants, instance.residue])
        _, firsts, class_of = np.unique(traits, axis=0, return_index=True, return_inverse=True)
        self.class_of = class_of.ravel()
        """(facilities,)."""
        self.classes = slice(instance.facilities, instance.facilities + len(firsts))
        """Where they stand among the sets."""
        shared_sites = np.flatnonzero(np.bincount(instance.place) > 1)
        regions = [*_regions(instance, PLANT), *_regions(instance, LANDFILL)]
        self.members = np.vstack(
            [
                np.eye(instance.facilities),
                self.class_of == np.arange(len(firsts))[:, None],
                plants,
                instance.place == shared_sites[:, None],
                *regions,
            ]
        )
        """(sets, facilities): 1 or 0."""
        self.groups = self.members[instance.facilities :]
        """The sets that are no single facility."""
        self.class_kind = instance.kind[firsts]
        """(classes,), in order."""
        self.all_plants = self.classes.stop
        """Where that set stands."""
        self.first_region = len(self.members) - len(regions)
        """Where those start."""
        self._removal = instance.removal
        stations = instance.kind == STATION
        self.station_need = instance.waste @ np.isinf(instance.collection[:, ~stations]).all(axis=1) / LIMIT_SLACK
        """The waste of the sources that reach nothing else."""
        self._by_removal = np.lexsort((-self._removal, self.class_of))

        alone = instance.is_alone
        site_required = np.bincount(instance.place, instance.required)[shared_sites] > 0
        fewest = np.where(self.class_kind == PLANT, 0, instance.fewest[self.class_kind])
        lower = [instance.required & alone, fewest, [instance.fewest[PLANT]], site_required, np.zeros(len(regions))]
        upper = [
            ~instance.barred,
            instance.most[self.class_kind],
            [instance.most[PLANT]],
            np.ones(len(shared_sites)),
            [region.sum() for region in regions],
        ]
        self.root = Limits(np.concatenate(lower).astype(float), np.concatenate(upper).astype(float))
        """The problem's own limits."""
        self.places, first_there = np.unique(instance.place, return_index=True)
        """Those that have a facility."""
        self.place_sets = first_there.copy()
        """For each of `places`, the set of its facilities."""
        self.place_sets[~alone[first_there]] = self.all_plants + 1 + np.arange(len(shared_sites))
        self._is_today = instance.change[first_there] < 0

    def exactly(self, opened: np.ndarray) -> Limits:
        """The limits that leave only these facilities open."""
        counts = self.members @ opened
        return Limits(counts, counts)

    def holds(self, limits: Limits, opened: np.ndarray) -> bool:
        """Whether these facilities are within the limits."""
        counts = self.members @ opened
        return bool(((limits.lower <= counts) & (counts <= limits.upper)).all())

    def landfill_room(self, limits: Limits) -> float:
        """The capacity of the largest landfills that may be open together. They are the last class."""
        usable = (self._instance.kind == LANDFILL) & (limits.upper[: self._instance.facilities] > 0)
        most = int(limits.upper[self.classes][-1])
        return float(np.sort(self._instance.capacity[usable])[::-1][:most].sum())

    def propagated(self, limits: Limits) -> Limits | None:
        """With all that follows for single facilities. None where counting shows that no plan is within them."""
        facilities = self._instance.facilities
        groups = self.groups
        lower = limits.lower.copy()
        upper = limits.upper.copy()
        while True:
            fixed_open = groups @ lower[:facilities]
            possible = groups @ upper[:facilities]
            lower[facilities:] = np.maximum(lower[facilities:], fixed_open)
            upper[facilities:] = np.minimum(upper[facilities:], possible)
            self._raise_stations(lower, upper)
            changes_left = self._changes_left(lower, upper)
            if changes_left < 0 or not self._raise_to_total_capacity(lower, upper) or (lower > upper).any():
                return None
            if changes_left == 0 and self._keep_as_today(lower, upper):
                continue
            free = lower[:facilities] < upper[:facilities]
            closing = free & ((fixed_open == upper[facilities:]) @ groups > 0)
            opening = free & ((possible == lower[facilities:]) @ groups > 0)
            if not (closing | opening).any():
                return Limits(lower, upper)
            upper[:facilities][closing] = 0
            lower[:facilities][opening] = 1

    def lacks_stations(self, opened: np.ndarray) -> bool:
        """Whether these are too small for the sources that reach nothing else."""
        return bool(self._instance.capacity @ (opened & (self._instance.kind == STATION)) < self.station_need)

    def _changes_left(self, lower: np.ndarray, upper: np.ndarray) -> float:
        """Beyond the openings and closings that these limits force."""
        kept = upper[self.place_sets[self._is_today]].sum()
        new = lower[self.place_sets[~self._is_today]].sum()
        return float(self._instance.change_limit + kept - new)

    def _keep_as_today(self, lower: np.ndarray, upper: np.ndarray) -> bool:
        """Leave each unsettled place as it is today. False where there is none."""
        unsettled = lower[self.place_sets] < upper[self.place_sets]
        lower[self.place_sets[unsettled & self._is_today]] = 1
        upper[self.place_sets[unsettled & ~self._is_today]] = 0
        return bool(unsettled.any())

    def _raise_stations(self, lower: np.ndarray, upper: np.ndarray) -> None:
        """Raise their count to what the sources need that reach nothing else. They are the first class."""
        if self.station_need and self.class_kind[0] == STATION:
            stations = np.flatnonzero(self._instance.kind == STATION)
            capacity = self._instance.capacity[stations]
            is_open = lower[stations] > 0
            largest_first = np.sort(capacity[~is_open & (upper[stations] > 0)])[::-1]
            totals = capacity @ is_open + np.append(0, np.cumsum(largest_first))
            needed = is_open.sum() + np.searchsorted(totals, self.station_need)
            lower[self.classes.start] = max(lower[self.classes.start], needed)

    def _raise_to_total_capacity(self, lower: np.ndarray, upper: np.ndarray) -> bool:
        """Raise each class's lower limit to what it must dispose of, with all others at their largest.

        False where even the largest plants and landfills within the limits cannot dispose of all the waste.
        """
        instance = self._instance
        plant_classes = self.class_kind == PLANT
        class_upper = upper[self.classes]
        most_plants = upper[self.all_plants]
        if most_plants < lower[self.classes] @ plant_classes or class_upper @ plant_classes < lower[self.all_plants]:
            return False
        usable = self._by_removal[upper[self._by_removal] > 0]
        classes = self.class_of[usable]
        largest = usable[np.arange(len(usable)) - np.searchsorted(classes, classes) < class_upper[classes]]
        classes = self.class_of[largest]
        removal = self._removal[largest]
        spare = removal.sum() - instance.waste.sum() / LIMIT_SLACK
        if np.sort(removal[plant_classes[classes]])[::-1][int(most_plants) :].sum() > spare:
            return False
        summed = np.cumsum(removal)
        with_smaller_ones = summed[np.searchsorted(classes, classes, side="right") - 1] - summed + removal
        needed = np.bincount(classes, with_smaller_ones > spare, len(class_upper))
        lower[self.classes] = np.maximum(lower[self.classes], needed)
        return True
