"""The curve over the number of sites as a table, and the sites of each point as a layer."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...solvers.core.language import tr
from ...solvers.location_allocation.curve import Point
from ..framework.candidates import by_change
from ..gis import styles
from ..gis.labels import labelled
from ..gis.layers import Vector, stacked
from ..report.standing import KEPT, NEW
from .layers import SITE_SIZE
from .read import Study
from .service import Service


def services(study: Study, points: Sequence[Point]) -> list[Service | None]:
    """None for a point with no plan."""
    return [Service(study.problem, point.plan) if point.plan else None for point in points]


def curve_columns(study: Study, points: Sequence[Point]) -> dict[str, np.ndarray]:
    """A row for each number of sites."""
    each = services(study, points)
    counts = [int(one.plan.open_sites.sum()) if one else -1 for one in each]
    return {
        "max_sites": np.array([point.max_sites for point in points]),
        "sites": np.ma.masked_less(counts, 0),
        "status": np.array([point.status for point in points], object),
        "objective": np.array([point.objective for point in points], float),
        "bound": np.array([point.bound for point in points], float),
        "gap": np.array([point.gap for point in points], float),
        "mean_travel": np.array([one.mean_travel if one else math.nan for one in each]),
        "max_travel": np.array([one.longest_travel if one else math.nan for one in each]),
        "covered": np.array([100 * one.served_share if one else math.nan for one in each]),
    }


def site_layer(study: Study, points: Sequence[Point]) -> Vector:
    """The open sites of every plan. The legend has a group for each number, and the last is ticked."""
    solved = [(point.max_sites, Service(study.problem, point.plan)) for point in points if point.plan]
    numbers = [number for number, _ in solved]
    sites = np.concatenate([np.flatnonzero(service.plan.open_sites) for _, service in solved])
    columns = stacked([service.site_columns() for _, service in solved], "max_sites", numbers)
    columns["change"] = np.where(study.problem.current_sites[sites], KEPT, NEW).astype(object)
    steps: dict[object, str] = {number: tr("Number of sites: {0:,}", number) for number in numbers}
    plain = labelled(styles.markers(styles.colour(0), SITE_SIZE, "square"))
    style = by_change(columns["change"]) if study.problem.current_sites.any() else plain
    layer = study.sites.as_points(columns, sites, styles.stepped(style, "max_sites", steps, len(steps) - 1))
    own, fields = study.sites.own_columns(layer.columns, sites)
    return replace(layer, columns={**layer.columns, **own}, own_fields=fields)
