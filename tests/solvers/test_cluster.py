"""The algorithms that spread, on a real Dask scheduler and workers on loopback."""

import shutil
import socket
import subprocess
import sys
import threading
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from headless import ROOT
from loopback_cluster import LoopbackCluster

from allocus.benchmarks import compact_site, treatment_plants, waste_network
from allocus.solvers import examples
from allocus.solvers.compact_site.solve import solve as find_site
from allocus.solvers.core.errors import AllocusError
from allocus.solvers.core.options import Options
from allocus.solvers.land_use.solve import solve as allocate_land
from allocus.solvers.location_allocation.curve import Curve
from allocus.solvers.location_allocation.problem import Problem as Location
from allocus.solvers.location_allocation.solve import solve as locate
from allocus.solvers.treatment_plants.problem import Tradeoffs
from allocus.solvers.treatment_plants.solve import solve as site_plants
from allocus.solvers.waste_network.problem import Scenarios
from allocus.solvers.waste_network.solve import solve as plan_waste


@pytest.fixture(scope="module")
def cluster():
    with closing(LoopbackCluster(2)) as running:
        yield running


def eventually(condition):
    """The wait is only there to end a test that fails."""
    for _ in range(1200):
        if condition():
            return True
        time.sleep(0.05)
    return False


def finished(cluster):
    return sum(cluster.client.run(lambda dask_worker: dask_worker.state.executed_count, on_error="ignore").values())


def running(cluster):
    return sum(cluster.client.run(lambda dask_worker: len(dask_worker.active_threads), on_error="ignore").values())


def is_clean(cluster):
    stored = cluster.client.run(lambda dask_worker: len(dask_worker.data))
    known = cluster.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))
    return not (running(cluster) or known or any(stored.values()))


CASES = {
    "compact site": (find_site, lambda: compact_site.problem(200, 60, 5), Options(gap=0)),
    "top cells": (find_site, lambda: compact_site.problem(100, 16, 5), Options(gap=0, method=2)),
    "land use": (allocate_land, lambda: examples.land_use(20_000), Options(gap=0.02)),
    "trade-offs": (site_plants, lambda: Tradeoffs(treatment_plants.problem(20, 3, 3), points=4), Options(gap=0)),
    "scenarios": (plan_waste, lambda: Scenarios(waste_network.problem(2, 1, 8), (2, 3)), Options(gap=0)),
    "curve": (locate, lambda: Curve(Location(np.random.default_rng(1).random((40, 12))), 1, 6), Options(gap=0)),
    "starts": (plan_waste, lambda: waste_network.problem(2, 1, 8), Options(method=2)),
}


@pytest.mark.parametrize("name", CASES)
def test_the_cluster_gives_the_local_objective_and_keeps_nothing(cluster, name):
    solve, make, options = CASES[name]
    before, local = finished(cluster), solve(make(), options)
    remote = solve(make(), replace(options, scheduler=cluster.address))
    assert (remote.objective, remote.status) == (pytest.approx(local.objective, rel=1e-9), local.status)
    assert finished(cluster) > before + 2  # Two tasks load the kernels.
    assert eventually(lambda: is_clean(cluster))


@pytest.mark.parametrize(
    ("solve", "make", "gap"),
    [
        (find_site, lambda: compact_site.problem(300, 20, 5), 0),
        (allocate_land, lambda: examples.land_use(20_000), 0.01),
    ],
)
def test_a_killed_worker_loses_nothing(cluster, solve, make, gap):
    local, before, victim, killed = solve(make(), Options(gap=gap)), finished(cluster), cluster.processes[-1], []
    options = Options(gap=gap, method=2 if solve is find_site else 0, scheduler=cluster.address)

    def kill():
        eventually(lambda: finished(cluster) > before + 8)
        victim.kill()
        killed.append(time.monotonic())

    (killer := threading.Thread(target=kill)).start()
    remote, ended = solve(make(), options), time.monotonic()
    killer.join()
    eventually(lambda: len(cluster.client.nthreads()) == 1)
    cluster.add_worker()
    assert killed[0] < ended
    assert (remote.objective, remote.status) == (pytest.approx(local.objective, rel=gap / 100), "optimal")
    sign = 1 if solve is find_site else -1
    assert all(sign * (bound - local.objective) <= 1e-6 for *_, bound in remote.history)


def test_the_time_limit_stops_the_tasks(cluster):
    result = find_site(compact_site.problem(200, 60, 5), Options(2, 0, method=2, scheduler=cluster.address))
    assert result.status == "feasible"
    assert eventually(lambda: is_clean(cluster))


def test_killing_the_engine_as_cancel_does_stops_tasks_that_had_an_hour(cluster):
    script = (
        "from allocus.solvers.examples import treatment_plants as problem\n"
        "from allocus.solvers.core.options import Options\n"
        "from allocus.solvers.core.run import Run\n"
        "from allocus.solvers.treatment_plants import branch_and_bound, front, instance\n"
        f"run = Run(Options(7200, 0, scheduler={cluster.address!r}))\n"
        "with run.on_cluster('treatment_plants'):\n"
        "    held = run.executor.hold(instance.make_instance(problem(380, 18, 9, 0)))\n"
        "    print(flush=True)\n"
        "    task = (held, branch_and_bound.solve, run.options_for(2), None, (0, 2), 1.2e8, [])\n"
        "    run.executor.map(front.probe, [task] * 2)\n"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as engine:
        engine.stdout.readline()
        assert eventually(lambda: running(cluster) == 2)
        engine.kill()
    assert eventually(lambda: is_clean(cluster))


def refusal(address):
    with pytest.raises(AllocusError) as failure:
        find_site(compact_site.problem(50, 5, 5), Options(scheduler=address))
    return str(failure.value)


def test_an_unreachable_scheduler_is_named():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert f'scheduler at "{address}" could not be reached' in refusal(address)


def test_no_workers_and_wrong_workers_are_named(tmp_path):
    shutil.copytree(ROOT / "solvers", tmp_path / "old" / "allocus" / "solvers")
    (tmp_path / "old" / "allocus" / "__init__.py").touch()
    (tmp_path / "old" / "allocus" / "metadata.txt").write_text("version=0.0.1\n")
    (tmp_path / "sitecustomize.py").write_text(
        "import sys\nsys.meta_path[:] = [f for f in sys.meta_path if 'allocus' not in str(f)]"
    )
    with closing(LoopbackCluster(0)) as cluster:
        assert "has no workers" in refusal(cluster.address)
        for path, message in (
            (tmp_path / "old", "has another version of Allocus, 0.0.1"),
            (tmp_path, "has no Allocus"),
        ):
            cluster.add_worker(PYTHONPATH=str(path))
            assert message in refusal(cluster.address)
            cluster.processes[-1].kill()
            assert eventually(lambda: not cluster.client.nthreads())


def test_a_method_that_does_not_spread_says_so_and_connects_to_nothing():
    events = []
    find_site(compact_site.problem(50, 5, 5), Options(method=1, scheduler="tcp://127.0.0.1:1"), events.append)
    assert any("not used" in event.get("warning", "") for event in events)
