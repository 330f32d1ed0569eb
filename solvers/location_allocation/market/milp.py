"""The linear model of market share (Haase and Müller, "A comparison of linear reformulations for multinomial logit
choice probabilities in facility location models", 2014).

    max  Σ_ij w_i x_ij   s.t.  z_i + Σ_j x_ij = 1,   x_ij ≤ g_ij y_j,   (1 − g_ij) x_ij ≤ g_ij z_i

x_ij is site j's share of point i, z_i is the rest, and g_ij is the share that j would win with no other site open.
"""

import numpy as np

from ...core.language import tr
from ...core.memory import require_memory
from ...core.search.incumbent import Incumbent
from ..instance import make_instance
from ..milp import site_model
from ..objective import Objective
from ..problem import Problem, Solution
from ..relaxation import root_node
from ..tuning import BYTES_PER_MODEL_PAIR, LEAST_MODELLED_SHARE
from .shares import Market, sites_alone


def market_milp(problem: Problem, incumbent: Incumbent[Solution]) -> None:
    """Leaves the best plan in the incumbent, and the bound in its run."""
    run = incumbent.run
    instance = make_instance(Objective.of(problem))
    count = len(instance.pairs.costs)
    require_memory(BYTES_PER_MODEL_PAIR * count, tr("The model of {0:,} pairs", count), tr("Set a travel limit."))
    demand = instance.pairs.owners
    sites = instance.pairs.others.astype(int)
    lone = Market(problem).lone_shares(demand, sites, problem.trips.between(demand, sites))
    gains = problem.weights[demand] * lone

    model, opened = site_model(instance, root_node(instance))
    model.constant = 0.0
    rows = np.arange(count)
    # The variables are x / g, which keeps a small share clear of the solver's tolerance. One that is too small even
    # for a coefficient takes nothing from the others, and that only loosens the bound.
    used = model.add_variables(-gains, upper=1.0)
    rest = model.add_variables(np.zeros(problem.point_count), upper=1.0)
    taken = (demand, used, np.where(lone > LEAST_MODELLED_SHARE, lone, 0))
    model.add_rows(len(rest), taken, (np.arange(len(rest)), rest, 1.0), upper=1.0)
    model.add_rows(count, (rows, used, 1.0), (rows, opened[sites], -1.0), upper=0.0)
    lost = np.where(1 - lone > LEAST_MODELLED_SHARE, 1 - lone, 0)
    model.add_rows(count, (rows, used, lost), (rows, rest[demand], -1.0), upper=0.0)
    answer = incumbent.solve_sub_mip(model, run, lambda _: None, lambda values: sites_alone(values[opened] > 0.5))
    run.improve(bound=max(answer.bound, instance.constant))
