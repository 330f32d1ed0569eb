"""The executor on a Dask cluster. It connects to one scheduler, and to no worker directly."""

import importlib
import threading
import time
import uuid
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import distributed

from ..errors import AllocusError
from ..language import tr
from ..options import Options
from .executor import Executor, Signals, current
from .threads import spread

R = TypeVar("R")

CONNECT_SECONDS = 6
WORKER_SECONDS = 4
RETURN_SECONDS = 10
"""To reach the scheduler, to see a first worker, and for one to come back after the last was lost."""
POLL_SECONDS = 0.1
HEALTH_SECONDS = 2
"""Between two looks at the tasks, and between two counts of the workers."""
_RUNNING: dict[str, tuple[str, Signals]] = {}
"""On a worker: the run and the signals of each of our tasks."""


class _Held:
    """The value stays here too, to be sent again if its worker is lost."""

    def __init__(self, value: Any) -> None:
        self.value = value
        self.future: Any = None


class Cluster(Executor):
    """A connection that lasts for one run. `Executor` explains the methods."""

    task_seconds = 0.3

    def __init__(self, address: str) -> None:
        self._address = address
        self._run = uuid.uuid4().hex
        self._lock = threading.Lock()
        try:
            self._client = distributed.Client(
                address, timeout=CONNECT_SECONDS, set_as_default=False, direct_to_workers=False, name="allocus"
            )
        except (OSError, ValueError, TypeError, RuntimeError, ImportError, KeyError, AssertionError) as error:
            raise AllocusError(
                tr(
                    'The Dask scheduler at "{0}" could not be reached ({1}). Check the address, such as '
                    "tcp://host:8786, and that the scheduler is running.",
                    address,
                    error,
                )
            ) from None
        self._seen = time.monotonic()
        """When the cluster last had a worker."""
        self._threads: dict[str, int] = {}
        self._given = Counter[str]()
        """By worker: its threads, and the calls that it has in hand."""

    def prepare(self, family: str, method: int) -> None:
        """Check the machines, and load the kernels on each worker."""
        with suppress(TimeoutError, distributed.TimeoutError):
            self._client.wait_for_workers(1, timeout=WORKER_SECONDS)
        if not (threads := self._client.nthreads()):
            raise AllocusError(
                tr('The Dask cluster at "{0}" has no workers. Start one with "dask worker".', self._address)
            )
        self._threads = threads
        self.workers = sum(threads.values())
        probe = _version_probe()
        own = probe(str(Path(__file__).parents[3]))
        found = {tr("worker {0}", name): version for name, version in self._client.run(probe).items()}
        for machine, version in (found | {tr("scheduler"): self._client.run_on_scheduler(probe)}).items():
            if version != own:
                has = tr("another version of Allocus, {0}", version) if version else tr("no Allocus")
                raise AllocusError(
                    tr(
                        'The Dask {0} has {1}. Install this one, {2}, there: pip install ".[cluster]"',
                        machine,
                        has,
                        own,
                    )
                )
        jobs = [partial(self._submit, _warm_up, (family, method), name) for name in threads]
        self._finish(jobs, lambda: False)

    def close(self) -> None:
        """The scheduler then drops our data, and cancels our tasks."""
        with suppress(OSError, TimeoutError, distributed.TimeoutError):
            self._client.close(timeout=2)

    def hold(self, value: Any) -> Any:
        return _Held(value)

    def map(self, task: Callable[..., R], arguments: Iterable[tuple[Any, ...]]) -> list[R]:
        arguments = list(arguments)
        held = [one for given in arguments for one in given if isinstance(one, _Held)]
        if len(set(held)) < len(arguments):  # Dask would queue them all on the worker that has the data.
            results = spread(lambda given: self.call(task, given, lambda: False), arguments, self.workers)
            return cast(list[R], results)
        self._send(held)
        return self._finish([partial(self._submit, task, given) for given in arguments], lambda: False) or []

    def call(self, task: Callable[..., R], arguments: tuple[Any, ...], abandoned: Callable[[], bool]) -> R | None:
        with self._lock:
            worker = min(self._threads, key=lambda name: self._given[name] / self._threads[name])
            self._given[worker] += 1
        try:
            results = self._finish([partial(self._submit, task, arguments, worker)], abandoned)
        finally:
            with self._lock:
                self._given[worker] -= 1
        return results[0] if results else None

    def share_cutoff(self, cutoff: float) -> None:
        with suppress(OSError, RuntimeError):  # A worker that misses it gets it with its next task.
            self._client.run(_lower_cutoffs, self._run, cutoff, on_error="ignore")

    def _send(self, arguments: Sequence[Any]) -> None:
        """Those that are held and not on the cluster, spread over its workers."""
        with self._lock:
            held = {id(one): one for one in arguments if isinstance(one, _Held)}.values()
            if missing := [one for one in held if one.future is None or one.future.status != "finished"]:
                with suppress(TimeoutError, distributed.TimeoutError, OSError, KeyError):  # It is tried again.
                    sent = self._client.scatter([one.value for one in missing], hash=False, direct=False, timeout=1)
                    for one, future in zip(missing, sent, strict=True):
                        one.future = future

    def _submit(self, task: Callable[..., Any], arguments: tuple[Any, ...], worker: str | None = None) -> Any:
        """None where its data could not be sent."""
        self._send(arguments)
        futures = {place: one.future for place, one in enumerate(arguments) if isinstance(one, _Held)}
        if not all(future is not None and future.status == "finished" for future in futures.values()):
            return None
        plain = [None if place in futures else one for place, one in enumerate(arguments)]
        work = partial(_perform, self._run, task, plain, list(futures))
        key = f"allocus-{uuid.uuid4().hex}"
        where = {"workers": [worker], "allow_other_workers": True} if worker else {}
        with suppress(CancelledError):
            return self._client.submit(work, *futures.values(), key=key, **where)

    def _finish(self, jobs: Sequence[Callable[[], Any]], abandoned: Callable[[], bool]) -> list[Any] | None:
        """Dask itself runs a lost worker's tasks again. Those that lost their data with it are submitted anew."""
        futures: list[Any] = [None] * len(jobs)
        while not abandoned():
            self._check_health()
            futures = [
                job() if one is None or one.status == "cancelled" else one
                for job, one in zip(jobs, futures, strict=True)
            ]
            try:
                if not all(futures):
                    time.sleep(POLL_SECONDS)
                    continue
                with self._client.as_current():
                    distributed.wait(futures, timeout=POLL_SECONDS)
                return list(self._client.gather(futures, direct=False))
            except (CancelledError, TimeoutError, distributed.TimeoutError):
                continue
            except distributed.KilledWorker:
                raise AllocusError(
                    tr("A task killed several Dask workers in turn, most likely for want of memory.")
                ) from None
        return None

    def _check_health(self) -> None:
        if self._client.status != "running":
            raise AllocusError(tr('The connection to the Dask scheduler at "{0}" was lost.', self._address))
        if time.monotonic() - self._seen > HEALTH_SECONDS:
            with suppress(OSError):
                if threads := self._client.nthreads():
                    self._seen = time.monotonic()
                    self._threads = threads
            if time.monotonic() - self._seen > RETURN_SECONDS + HEALTH_SECONDS:
                raise AllocusError(tr('The Dask cluster at "{0}" has lost all its workers.', self._address))


def _version_probe() -> Callable[..., str]:
    """An inner function travels whole, so it runs where there is no Allocus."""

    def version(folder: str = "") -> str:
        import hashlib
        import importlib.util
        import pathlib

        spec = importlib.util.find_spec("allocus")
        if not folder and (spec is None or spec.origin is None):
            return ""
        root = pathlib.Path(folder) if folder else pathlib.Path(str(spec and spec.origin)).parent
        lines = (root / "metadata.txt").read_text("utf-8").splitlines() if (root / "metadata.txt").exists() else []
        number = next((line.partition("=")[2] for line in lines if line.startswith("version=")), "unnumbered")
        sources = sorted(path.read_bytes().replace(b"\r", b"") for path in root.glob("solvers/**/*.py"))
        return f"{number} (build {hashlib.sha256(b''.join(sources)).hexdigest()[:8]})"

    return version


def _warm_up(family: str, method: int) -> None:
    importlib.import_module(f"allocus.solvers.{family}.solve").warm_up(Options(method=method, threads=1))


def _perform(run: str, task: Callable[..., R], plain: list[Any], places: list[int], *held: Any) -> R:
    """On a worker. Dask cannot stop a thread, so a watcher tells the task when it is no longer wanted."""
    worker = distributed.get_worker()
    ended = threading.Event()
    key = worker.get_current_task()
    signals = Signals()

    def watch() -> None:
        while not ended.wait(POLL_SECONDS):
            if getattr(worker.state.tasks.get(key), "state", "cancelled") == "cancelled":
                signals.stop[0] = True

    threading.Thread(target=watch, daemon=True).start()
    current.signals = signals
    _RUNNING[key] = (run, signals)
    try:
        given = dict(zip(places, held, strict=True))
        return task(*(given.get(place, value) for place, value in enumerate(plain)))
    finally:
        ended.set()
        current.signals = None
        _RUNNING.pop(key, None)


def _lower_cutoffs(run: str, cutoff: float) -> None:
    for owner, signals in list(_RUNNING.values()):
        if owner == run:
            signals.cutoff[0] = min(signals.cutoff[0], cutoff)
