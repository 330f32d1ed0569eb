"""`make kernels`: compiles every method into the cache, a family on each core, so that no test waits for Numba."""

import time
from concurrent.futures import ProcessPoolExecutor

from demo import kernel_count

from allocus.solvers.core.options import Options
from allocus.solvers.core.process import families


def compile_family(family: str) -> str:
    """Returns a line for the log."""
    started = time.process_time()
    solver = families.solver(family)
    for method in range(len(solver.METHODS)):
        solver.warm_up(Options(method=method, threads=1))
    return f"{family}: ready after {time.process_time() - started:.0f} s of processor time"


if __name__ == "__main__":
    with ProcessPoolExecutor(min(Options().workers, len(families.names()))) as pool:
        for line in pool.map(compile_family, sorted(families.names(), key=kernel_count, reverse=True)):
            print(line, flush=True)
