"""The whole model, handed to the solver as it is."""

import numpy as np

from ..core.run import Run
from .model import Best, LinkModel, all_links
from .setting import Setting


def allocate(setting: Setting, best: Best, run: Run) -> None:
    problem, limits = setting.problem, setting.limits
    sources, pixels = all_links(problem, limits, np.arange(len(limits.capacity)))
    setting.require_land()
    answer, flows = LinkModel(sources, pixels, problem.unit_costs(sources, pixels), problem.supply, limits).solve(run)
    best.offer(flows)
    run.improve(bound=answer.bound)
