"""k-means on the pixels' positions and costs. It is slow for thousands of clusters, so it runs in tiles."""

import warnings

import numpy as np

from ..core.run import Run

CLUSTERS_PER_TILE = 64


def cluster(places: np.ndarray, count: int, run: Run) -> np.ndarray:
    """Each place's cluster, from 0. Once the time is up, the halving that makes tiles goes on to make the clusters."""
    from sklearn.cluster import KMeans  # Takes a second, which the automatic method need not wait for.
    from threadpoolctl import threadpool_limits

    labels, made, tiles = np.empty(len(places), int), 0, [(np.arange(len(places)), min(count, len(places)))]
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of places that coincide.
        while tiles:
            members, wanted = tiles.pop()
            if wanted > CLUSTERS_PER_TILE or (wanted > 1 and run.remaining == 0):
                members = members[np.argsort(places[members, np.ptp(places[members], axis=0).argmax()], kind="stable")]
                cut = len(members) * (wanted // 2) // wanted
                tiles += [(members[:cut], wanted // 2), (members[cut:], wanted - wanted // 2)]
                continue
            means = KMeans(wanted, init="random", n_init=1, random_state=run.options.seed % 2**32)
            found, own = np.unique(means.fit_predict(places[members]) if wanted > 1 else [0], return_inverse=True)
            labels[members], made = made + own, made + len(found)
    return labels
