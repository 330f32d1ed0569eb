"""The paper's model, on any of the parcels' uses."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.language import tr
from ..core.memory import require_memory
from ..core.mip import Answer, Model, unit_for
from ..core.run import Run
from .land import Land
from .markets import Markets

BYTES_PER_SHARE = 2500


@dataclass(frozen=True)
class Shares:
    """Entries of a parcel and a use, with all that is needed to count them."""

    parcel: np.ndarray
    use: np.ndarray
    share: np.ndarray
    patch: np.ndarray
    price: np.ndarray
    yields: np.ndarray
    values: np.ndarray

    def where(self, chosen: np.ndarray) -> "Shares":
        return Shares(*(part[chosen] for part in vars(self).values()))

    @staticmethod
    def joined(*parts: "Shares") -> "Shares":
        return Shares(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    @staticmethod
    def of(land: Land, index: int, parcel: np.ndarray, use: np.ndarray, share: np.ndarray) -> "Shares":
        """For parcels that are numbered within a tract."""
        tract, before = land.tracts[index], sum(len(tract.commodity) for tract in land.tracts[:index])
        patch = land.patches[index].start + np.searchsorted(tract.starts, parcel, side="right") - 1
        price = np.where(use == 0, tract.commodity[parcel], land.rules.price_of_use[use])
        return Shares(parcel + before, use, share, patch, price, tract.yields[parcel, use], tract.values[parcel, use])

    def products(self, land: Land) -> np.ndarray:
        """By price."""
        return np.bincount(self.price, self.share * self.yields, land.rules.commodities + len(land.rules.maximum) + 1)

    def centre(self, land: Land) -> np.ndarray:
        """Each entry's place in a (patches, centre types) table, or −1."""
        types = np.full(len(land.rules.price_of_use), -1)
        types[land.rules.centre_uses] = np.arange(len(land.rules.centre_uses))
        return np.where(types[self.use] < 0, -1, self.patch * len(land.rules.centre_uses) + types[self.use])

    def throughput(self, land: Land) -> np.ndarray:
        shape = (len(land.region), len(land.rules.centre_uses))
        return np.bincount(self.centre(land) + 1, self.share * self.yields, shape[0] * shape[1] + 1)[1:].reshape(shape)


def all_shares(land: Land) -> Shares:
    """Every use that is allowed, or a refusal where their model cannot fit."""
    count = sum(int(np.isfinite(tract.values).sum()) for tract in land.tracts)
    require_memory(BYTES_PER_SHARE * count, tr("The model of {0:,} shares", count), tr("Use the automatic method."))
    pairs = enumerate(np.nonzero(np.isfinite(tract.values)) for tract in land.tracts)
    return Shares.joined(*(Shares.of(land, index, parcels, uses, 0.0 * uses) for index, (parcels, uses) in pairs))


def solve_shares(
    land: Land, markets: Markets, free: Shares, centres: tuple[np.ndarray, np.ndarray], run: Run, fixed: Shares
) -> tuple[Answer, Shares | None, np.ndarray]:
    """The best `free` shares beside the `fixed` ones, and the prices where the model is linear.

    `centres` has the least and the most that each may be open, as (patches, centre types).
    """
    rules, model, centre = land.rules, Model(), free.centre(land)
    shares, (parcels, parcel) = (
        model.add_variables(-free.values, upper=1.0),
        np.unique(free.parcel, return_inverse=True),
    )
    model.add_rows(len(parcels), (parcel, shares, 1.0), upper=1.0)
    units = np.full(rules.commodities + len(rules.maximum) + 1, unit := unit_for(free.yields))
    priced = markets.add_to(model, (free.price, shares, free.yields), fixed.products(land), units, all_steps=True)
    served, (places, place) = centre >= 0, np.unique(centre[centre >= 0], return_inverse=True)
    least, most = (limit.ravel()[places] for limit in centres)
    rows, kind = np.arange(len(places)), places % max(1, len(rules.centre_uses))
    opened = model.add_variables(rules.centre_cost[kind], least, most, integer=least < most)
    supplied, lacking = (
        (place, shares[served], free.yields[served] / unit),
        -fixed.throughput(land).ravel()[places] / unit,
    )
    model.add_rows(len(places), supplied, (rows, opened, -rules.threshold[kind] / unit), lower=lacking)
    # Summed over a region's parcels, as the paper solved it.
    model.add_rows(len(places), (place, shares[served], 1.0), (rows, opened, -np.bincount(place)), upper=0.0)
    model.constant = -float(fixed.share @ fixed.values)
    answer = model.solve(run, polish=True)
    prices = np.zeros(len(units)) if answer.duals is None else answer.duals[priced].clip(0) / unit
    if answer.values is None:
        return answer, None, prices
    found = answer.values[shares]
    return answer, replace(free, share=np.where(found > 1 - 1e-9, 1.0, found)).where(found > 1e-10), prices
