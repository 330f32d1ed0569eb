"""spopt on one problem: `python spopt_baseline.py PROBLEM.npz SOLVER LIMIT` prints its seconds."""

import sys
import time

import numpy as np
import pulp
from spopt.locate import PCenter, PMedian

if __name__ == "__main__":
    given = np.load(sys.argv[1])
    solver = {"HiGHS": pulp.HiGHS, "CBC": pulp.PULP_CBC_CMD}[sys.argv[2]]
    travel = given["travel"]
    loads = given["loads"]
    sites = int(given["sites"])
    started = time.perf_counter()
    if given["is_centre"]:
        model = PCenter.from_cost_matrix(travel, p_facilities=sites)
    elif np.isfinite(given["capacities"]).all():
        # spopt's weights are also its loads, so they are divided out of the travel.
        model = PMedian.from_cost_matrix(travel / loads[:, None], loads, sites, facility_capacities=given["capacities"])
    else:
        model = PMedian.from_cost_matrix(travel, loads, p_facilities=sites)
    model.problem.solve(solver(msg=False, timeLimit=float(sys.argv[3]), gapRel=0, threads=1))
    print(time.perf_counter() - started)
