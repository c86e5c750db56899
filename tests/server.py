"""Runs the real `enrolcast serve` on loopback, for tests and benchmarks."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx
import psutil

ENROLCAST = str(Path(sys.executable).with_name("enrolcast"))


@dataclass
class Server:
    url: str
    process: subprocess.Popen
    log: Path

    def client(self, **options):
        return httpx.Client(base_url=self.url, timeout=120, trust_env=False, **options)

    def events(self):
        """The complete lines of the log, each of which must be JSON."""
        return [json.loads(line) for line in self.log.read_text().split("\n")[:-1]]

    def family(self):
        """The server's process and all that it has started."""
        parent = psutil.Process(self.process.pid)
        return [parent, *parent.children(recursive=True)]

    def megabytes(self):
        """Resident memory of them all."""
        return sum(process.memory_info().rss for process in self.family()) / 2**20

    def children(self):
        """The processes that it spawned to do work."""
        found = []
        for process in self.family():
            with suppress(psutil.Error):
                if "spawn_main" in " ".join(process.cmdline()):
                    found.append(process)
        return found


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def environment(**settings):
    """This process's environment with only the given settings, and no collector to send traces to."""
    # Without cached bytecode, each of the many processes that tests start would compile everything anew.
    unwanted = ("ENROLCAST_", "OTEL_", "PYTHONDONTWRITEBYTECODE")
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(unwanted)}
    return inherited | {f"ENROLCAST_{name.upper()}": str(value) for name, value in settings.items()}


@contextmanager
def running_server(*arguments, command=(ENROLCAST, "serve"), variables=None, **settings):
    """Keyword arguments become settings: data_dir=… sets ENROLCAST_DATA_DIR."""
    with tempfile.TemporaryDirectory() as folder:
        port, log = free_port(), Path(folder, "server.log")
        with log.open("wb") as output:
            process = subprocess.Popen(
                [*command, "--port", str(port), *arguments],
                env=environment(**{"data_dir": folder} | settings) | (variables or {}),
                stdout=output,
                stderr=output,
            )
        server = Server(f"http://127.0.0.1:{port}", process, log)
        try:
            _wait_until_alive(server)
            yield server
        finally:
            process.terminate()
            try:
                process.wait(30)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def eventually(condition, seconds=120):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still not so after {seconds} seconds"
        time.sleep(0.02)
    return value


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def _wait_until_alive(server):
    deadline = time.monotonic() + 120
    with server.client() as client:
        while server.process.poll() is None and time.monotonic() < deadline:
            try:
                client.get("/healthz").raise_for_status()
                return
            except httpx.TransportError:
                time.sleep(0.02)
    raise RuntimeError(f"The server did not start:\n{server.log.read_text()}")
