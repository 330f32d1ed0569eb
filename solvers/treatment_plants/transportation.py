"""The transportation problem among some plants, in which a source's flow w_i may be split.

min  Σ_ij c_ij z_ij   s.t.  Σ_j z_ij = 1,   Σ_i w_i z_ij ≤ U_j  (dual u_j ≤ 0),   z ≥ 0
"""

import math

import numpy as np

from ..core.mip import Model
from ..core.run import Run


def split_flows(
    costs: np.ndarray, flow: np.ndarray, capacity: np.ndarray, run: Run
) -> tuple[np.ndarray, np.ndarray] | None:
    """u, and z as (sources, plants) like the `costs`. None where there is no solution, or the time ran out."""
    unit = flow.mean()
    sources, plants = np.nonzero(costs < math.inf)
    least = np.nan_to_num(costs.min(axis=1), posinf=0)
    model = Model()
    sent = model.add_variables(costs[sources, plants] - least[sources])
    model.add_rows(len(costs), (sources, sent, 1.0), lower=1.0, upper=1.0)
    rows = model.add_rows(len(capacity), (plants, sent, flow[sources] / unit), upper=capacity / unit)
    answer = model.solve(run)
    if answer.duals is None or answer.values is None:
        return None
    shares = np.zeros(costs.shape)
    shares[sources, plants] = answer.values[sent]
    return answer.duals[rows] / unit, shares
