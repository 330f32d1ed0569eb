"""k-means on the pixels' positions and costs."""

import math
import warnings

import numpy as np

from ..core.run import Run
from .problem import Problem, StraightLines
from .tuning import CLUSTERS_PER_TILE, PIXELS_PER_CLUSTER


def cluster_pixels(problem: Problem, run: Run) -> np.ndarray:
    """(pixels,): each one's cluster, from 0."""
    pixels = np.arange(len(problem.capacity))
    if not len(pixels):
        return pixels
    if isinstance(problem.travel, StraightLines):
        points = problem.travel.pixels
    else:
        points = pixels[:, None] if problem.cells is None else problem.cells
    # The master gives a cluster its cheapest member's cost, so members must be alike in cost as well as in place.
    application = problem.each_pixel(problem.application_cost)
    if np.ptp(application):
        travel = problem.travel.between(np.zeros(len(pixels), int), pixels)
        reached = travel[np.isfinite(travel)]
        cost_spread = problem.transport_cost * np.std(reached) if len(reached) else 0
        points = np.column_stack([points * (cost_spread / (np.std(points, axis=0).max() or 1)), application])
    return _k_means(points.astype(float), problem.clusters or math.ceil(len(pixels) / PIXELS_PER_CLUSTER), run)


def _k_means(points: np.ndarray, count: int, run: Run) -> np.ndarray:
    """In tiles, which are made by halving. Once the time is up, the halving goes on to make the clusters."""
    from sklearn.cluster import KMeans  # Takes a second, which the automatic method need not wait for.
    from threadpoolctl import threadpool_limits

    labels = np.empty(len(points), int)
    made = 0
    tiles = [(np.arange(len(points)), min(count, len(points)))]
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of points that coincide.
        while tiles:
            members, wanted = tiles.pop()
            if wanted > CLUSTERS_PER_TILE or (wanted > 1 and run.remaining == 0):
                longest_axis = np.ptp(points[members], axis=0).argmax()
                members = members[np.argsort(points[members, longest_axis], kind="stable")]
                cut = len(members) * (wanted // 2) // wanted
                tiles += [(members[:cut], wanted // 2), (members[cut:], wanted - wanted // 2)]
                continue
            means = KMeans(wanted, init="random", n_init=1, random_state=run.options.seed % 2**32)
            found, own = np.unique(means.fit_predict(points[members]) if wanted > 1 else [0], return_inverse=True)
            labels[members] = made + own
            made += len(found)
    return labels
