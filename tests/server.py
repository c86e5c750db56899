"""Runs the real `enrolcast serve` on loopback, for tests and benchmarks."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

ENROLCAST = str(Path(sys.executable).with_name("enrolcast"))


@dataclass
class Server:
    url: str
    process: subprocess.Popen
    log: Path

    def client(self, **options):
        return httpx.Client(base_url=self.url, timeout=120, trust_env=False, **options)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def running_server(*arguments, command=(ENROLCAST, "serve"), **settings):
    """Keyword arguments become settings: data_dir=… sets ENROLCAST_DATA_DIR."""
    with tempfile.TemporaryDirectory() as folder:
        port, log = free_port(), Path(folder, "server.log")
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("ENROLCAST_")}
        chosen = {f"ENROLCAST_{k.upper()}": str(v) for k, v in ({"data_dir": folder} | settings).items()}
        with log.open("wb") as output:
            process = subprocess.Popen(
                [*command, "--port", str(port), *arguments],
                env=inherited | chosen,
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
