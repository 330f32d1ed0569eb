"""A real Dask scheduler and workers on this machine's loopback address, for the tests and the benchmarks."""

import os
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

from distributed import Client


class LoopbackCluster:
    def __init__(self, workers: int) -> None:
        with socket.socket() as free:
            free.bind(("127.0.0.1", 0))
            port = free.getsockname()[1]
        self.address = f"tcp://127.0.0.1:{port}"
        self.processes: list[subprocess.Popen[bytes]] = []
        self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._start("scheduler", "--port", str(port))
        self.client = Client(self.address, timeout=60, set_as_default=False)
        for _ in range(workers):
            self.add_worker()

    def _start(self, *arguments: str, **variables: str) -> None:
        local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        command = [str(Path(sys.executable).with_name("dask")), *arguments, *local]
        environment = os.environ | variables
        self.processes.append(
            subprocess.Popen(command, env=environment, cwd=self._folder.name, stderr=subprocess.DEVNULL)
        )

    def add_worker(self, **variables: str) -> None:
        before = len(self.client.nthreads())
        self._start("worker", self.address, "--nthreads", "1", "--no-nanny", "--memory-limit", "0", **variables)
        self.client.wait_for_workers(before + 1, timeout=60)

    def close(self) -> None:
        self.client.close()
        for process in self.processes:
            process.kill()
            process.wait()
        self._folder.cleanup()
