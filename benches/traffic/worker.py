"""A private broker and worker on a fast clock, behind the wire contract."""

import asyncio
import json
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from typing import Any

import nats
from grpc_tools import protoc

from cluster import Cluster
from runner import BINARY, Json, write

from .route import Route
from .truck import rfc3339

PROTO = Path(__file__).parents[2] / "proto"


class Worker:
    def __init__(self, problem: Json, settings: str, speed: float, folder: Path, cleanup: ExitStack) -> None:
        includes = [f"-I{PROTO}", f"-I{files('grpc_tools') / '_proto'}"]
        protoc.main(["protoc", *includes, f"--python_out={folder}", *map(str, PROTO.rglob("*.proto"))])
        sys.path.insert(0, str(folder))
        self.pb = {name: import_module(f"dynamix.v1.{name}_pb2") for name in ("alert", "command", "route", "status")}
        write(folder / "problem.json", problem)
        # Deadlines are in real time, so a fast clock stretches them: 100 ms at 80 times is 8 s of driving.
        planning = '[planning]\nthreads = 1\nplan_deadline = "3s"\nreplan_deadline = "100ms"\n'
        fleet = f'[[fleet]]\nid = "day"\nproblem = "problem.json"\n{settings}\n'
        self.cluster = cleanup.enter_context(Cluster(folder, planning + fleet))
        self.speed, self.origin = speed, 0.0
        self.process: subprocess.Popen[bytes] | None = None
        self.outcomes: dict[str, Any] = {}  # the first of each alert
        self.rejections = 0

    async def connect(self, deliver: Callable[[str, Route], None]) -> None:
        async def on_route(message: Any) -> None:
            route = self.pb["route"].Route.FromString(message.data)
            deliver(route.truck, Route.read(route))

        async def on_outcome(message: Any) -> None:
            outcome = self.pb["alert"].AlertOutcome.FromString(message.data)
            self.outcomes.setdefault(outcome.id, outcome)

        async def on_rejection(_: Any) -> None:
            self.rejections += 1

        await asyncio.sleep(1)
        self.broker = await nats.connect(self.cluster.url)
        for subject, callback in ("route.*", on_route), ("outcome.*", on_outcome), ("rejected", on_rejection):
            await self.broker.subscribe(f"dynamix.day.{subject}", cb=callback)

    def start(self, at: float) -> None:
        """A new process, whose clock shows `at` now. It knows of earlier days only what was stored."""
        self.stop()
        self.origin = (self.speed * time.time() - at) / (self.speed - 1)
        clock = {"DYNAMIX_CLOCK_SPEED": str(self.speed), "DYNAMIX_CLOCK_ORIGIN": rfc3339(self.origin)}
        variables = clock | {"DYNAMIX_HTTP_LISTEN": "127.0.0.1:0"}
        self.process = self.cluster.start(BINARY, "run", "--config", self.cluster.config, env=variables)

    def stop(self) -> None:
        if self.process:
            self.process.terminate()
            self.process.wait()

    def clock(self) -> float:
        return self.origin + (time.time() - self.origin) * self.speed

    async def send(self, subject: str, message: Json) -> None:
        await self.broker.publish(f"dynamix.day.{subject}", json.dumps(message).encode())

    async def ask(self, subject: str, answer: Any, request: Json | None = None) -> Any:
        payload = json.dumps(request).encode() if request else b""
        return answer.FromString((await self.broker.request(f"dynamix.day.{subject}", payload, 10)).data)

    async def start_cycle(self) -> None:
        for _ in range(600):
            try:
                if (await self.ask("command", self.pb["command"].CommandReply, {"start_cycle": True})).accepted:
                    return
            except nats.errors.NoRespondersError:
                pass
            await asyncio.sleep(0.05)
        raise TimeoutError("the worker did not start a cycle")

    async def status(self) -> Any:
        return await self.ask("status", self.pb["status"].FleetStatus)

    async def record(self) -> list[Any]:
        services: list[Any] = []
        while (page := await self.ask("record", self.pb["status"].Record, {"offset": len(services)})).services:
            services += page.services
        return services
