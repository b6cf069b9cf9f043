"""A broker and workers on loopback, for the benchmarks and the tests from outside."""

import asyncio
import json
import random
import re
import socket
import subprocess
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TypeVar

import nats

from runner import BINARY, Json, dynamix

T = TypeVar("T")
# No port is given twice, and two runs at once are unlikely to want the same.
PORTS = iter(random.sample(range(20_000, 32_000), 12_000))


def free_port() -> int:
    """A port below those that the system hands out, which any new connection might take before it is listened on."""
    for port in PORTS:
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
    raise RuntimeError("no port from 20000 to 31999 is free on 127.0.0.1")


def until(found: Callable[[], T | None], seconds: float = 60) -> T:
    ends = time.monotonic() + seconds
    while not (value := found()):
        if time.monotonic() > ends:
            raise TimeoutError(f"waited {seconds} s for {found}")
        time.sleep(0.05)
    return value


def get(url: str) -> str:
    """Empty unless the answer is a success."""
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=5) as answer:
            return str(answer.read().decode())
    except (urllib.error.URLError, OSError):
        return ""


class Worker:
    def __init__(self, process: subprocess.Popen[bytes], url: str) -> None:
        self.process, self.url = process, url

    def metric(self, name: str) -> float:
        """Summed over its labels."""
        return sum(map(float, re.findall(rf"^{name}(?:{{.*}})? (\S+)$", get(f"{self.url}/metrics"), re.MULTILINE)))

    def is_ready(self) -> bool:
        return bool(get(f"{self.url}/readyz"))

    def processor_seconds(self) -> dict[str, float]:
        """By the names of its threads."""
        used: dict[str, float] = {}
        for thread in Path(f"/proc/{self.process.pid}/task").iterdir():
            name = (thread / "comm").read_text().strip()
            used[name] = used.get(name, 0) + int((thread / "schedstat").read_text().split()[0]) / 1e9
        return used

    def peak_megabytes(self) -> float:
        return int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{self.process.pid}/status").read_text())[0]) / 1024


class Cluster(ExitStack):
    """Ends all that it has started on leaving."""

    def __init__(self, folder: Path, settings: str) -> None:
        super().__init__()
        self.folder, self.config, self.url = folder, folder / "dynamix.toml", f"nats://127.0.0.1:{free_port()}"
        self.config.write_text(f'[nats]\nurl = "{self.url}"\n{settings}', encoding="utf-8")
        self.start("nats-server", "-js", "-sd", folder, "-a", "127.0.0.1", "-p", self.url.rsplit(":", 1)[1])

    def start(self, *command: object, env: dict[str, str] | None = None) -> subprocess.Popen[bytes]:
        log = self.enter_context((self.folder / "log").open("ab"))
        process = self.enter_context(subprocess.Popen(list(map(str, command)), stdout=log, stderr=log, env=env))
        self.callback(process.kill)
        return process

    def worker(self, **variables: str) -> Worker:
        address = f"127.0.0.1:{free_port()}"
        process = self.start(BINARY, "run", "--config", self.config, env={"DYNAMIX_HTTP_LISTEN": address, **variables})
        worker = Worker(process, f"http://{address}")
        until(worker.is_ready)
        return worker

    def ask(self, *command: object) -> Json:
        answer: Json = json.loads(dynamix(*command, "--config", self.config, "--json"))
        return answer

    def stream_bytes(self, stream: str) -> int:
        """What the broker counts against the stream's limit."""

        async def ask_broker() -> int:
            async with await nats.connect(self.url) as client:
                return (await client.jetstream().stream_info(stream)).state.bytes

        return asyncio.run(ask_broker())
