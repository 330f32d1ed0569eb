"""The p-median baseline: `python spopt_median.py TRAVEL.npy SITES SOLVER LIMIT` prints spopt's seconds."""

import sys
import time

import numpy as np
import pulp
from spopt.locate import PMedian

if __name__ == "__main__":
    travel, kind = np.load(sys.argv[1]), {"HiGHS": pulp.HiGHS, "CBC": pulp.PULP_CBC_CMD}[sys.argv[3]]
    started = time.perf_counter()
    model = PMedian.from_cost_matrix(travel, np.ones(len(travel)), p_facilities=int(sys.argv[2]))
    model.problem.solve(kind(msg=False, timeLimit=float(sys.argv[4]), gapRel=0, threads=1))
    print(time.perf_counter() - started)
