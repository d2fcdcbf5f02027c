"""A real Dask scheduler and workers, each a process of its own, all on the loopback address."""

import json
import os
import subprocess
import sys

from support.runs import PATIENCE, wait_until

# Dask can learn its own address by aiming a socket at an outside host. Here it must never try.
LOOPBACK_ONLY = """
import os, sys
def guard(event, arguments):
    if event in ("socket.connect", "socket.bind", "socket.sendto"):
        if isinstance(arguments[1], tuple) and arguments[1][0] != "127.0.0.1":
            print("NOT LOOPBACK", event, arguments[1], file=sys.stderr, flush=True)
            os._exit(99)
sys.addaudithook(guard)
"""
_DASK = """
import threading
# It ends with the test process, however that ends.
threading.Thread(target=lambda: (os.read(0, 1), os._exit(0)), daemon=True).start()
from distributed.cli.dask_{role} import main
main()
"""
_LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder):
        self.folder, self.file, self.processes = folder, folder / "scheduler.json", []
        self.scheduler = self._start("scheduler", ["--port", "0", "--scheduler-file", self.file])
        self.workers = {}
        self.client = None

    def __enter__(self):
        from distributed import Client

        wait_until(
            lambda: self.file.exists() and self.file.read_text().endswith("\n}"), self.scheduler
        )
        self.address = json.loads(self.file.read_text())["address"]
        self.client = Client(self.address, set_as_default=False, timeout=PATIENCE)
        return self

    def __exit__(self, *_):
        self.client.close()
        for process in self.processes:
            process.kill()
            process.communicate()
        for log in self.folder.glob("*.log"):
            assert "NOT LOOPBACK" not in log.read_text()

    def _start(self, role, arguments, prelude="", environment=None):
        program = LOOPBACK_ONLY + prelude + _DASK.format(role=role)
        with (self.folder / f"{len(self.processes)}-{role}.log").open("w") as log:
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", program, *map(str, arguments), *_LOCAL],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                cwd=self.folder,
                env=os.environ | (environment or {}),
            )
        self.processes.append(process)
        return process

    def add_worker(self, name, threads=1, flags=(), **more):
        arguments = [self.address, *flags, "--name", name, "--nthreads", threads, "--no-nanny"]
        arguments += ["--memory-limit", "0", "--local-directory", self.folder]
        self.workers[name] = self._start("worker", arguments, **more)

    def addresses(self):
        workers = self.client.scheduler_info()["workers"]
        return {worker["name"]: address for address, worker in workers.items()}

    def wait(self):
        """Until the scheduler knows of just the workers that should be there."""
        wait_until(lambda: self.addresses().keys() == self.workers.keys())

    def kill(self, name):
        self.workers.pop(name).kill()
