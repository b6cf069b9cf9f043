"""What the benchmarks of alerts share, and how soon a whole city is served again after a restart."""

import json
import random
import re
import signal
import subprocess
import tempfile
import time
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from cluster import Cluster, until
from quality import porto
from runner import BINARY, Json, dynamix, read
from tables import publish, table

TIMINGS = ["trucks", "alerts", "unanswered", "p50", "p99", "slowest"]


def fleets(problems: list[Path], speed: float = 1, planning: str = 'plan_deadline = "2s"') -> str:
    origin = datetime.now(UTC).isoformat()
    head = f'[planning]\n{planning}\n[clock]\nspeed = {speed}\norigin = "{origin}"\n'
    return head + "".join(f'[[fleet]]\nid = "f{n}"\nproblem = "{path.resolve()}"\n' for n, path in enumerate(problems))


def timings(load: Json) -> list[object]:
    seconds = [f"{load[key]:.3f} s" for key in ("p50_s", "p99_s", "max_s")]
    return [load["trucks"], f"{load['alerts']:,}", load["unanswered"], *seconds]


def alert(cluster: Cluster, *where: object) -> float:
    """The seconds until its outcome."""
    return int(re.findall(r"answered in (\d+) ms", dynamix("alert", "--config", cluster.config, *where))[0]) / 1000


def kept_problem(cluster: Cluster, plan: str) -> tuple[Json, int] | None:
    """A re-plan's problem and its iterations. The worker stores them a moment after the routes."""
    command = [BINARY, "replay", "--config", cluster.config, plan]
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    iterations = re.search(r"--iterations (\d+)", done.stderr)
    return (json.loads(done.stdout), int(iterations[1])) if iterations else None


def big_replans(data: Path) -> None:
    """The trucks drive meanwhile, on a clock five times as fast."""
    path, draw = porto(data, 35_000), random.Random(1)
    problem = read(path)
    due = [demand["link"] for demand in problem["demands"]]
    with (
        tempfile.TemporaryDirectory() as folder,
        Cluster(Path(folder), fleets([path], speed=5, planning='plan_deadline = "20s"')) as cluster,
    ):
        worker = cluster.worker()
        until(partial(worker.metric, "dynamix_plans_total"), 120)
        cluster.start(BINARY, "simulate", "--config", cluster.config)
        until(partial(worker.metric, "dynamix_positions_total"))
        time.sleep(10)

        def stored() -> tuple[float, float]:
            return worker.metric("dynamix_snapshots_total"), worker.metric("dynamix_snapshot_written_bytes_total")

        def answer() -> str:
            return f"{alert(cluster, '--link', draw.choice(due)):.2f} s"

        before = stored()
        for _ in range(20):
            answer()
        times, written = (now - then for now, then in zip(stored(), before, strict=True))
        state = f"{worker.metric('dynamix_snapshot_bytes') / 1e6:.2f} MB; {written / times / 1e6:.2f} MB"
        rows = [["the stored state; what storing it and its backup writes", state]]

        memory = worker.peak_megabytes()
        for name, number in (("a stop", signal.SIGTERM), ("a kill", signal.SIGKILL)):
            began = time.monotonic()
            worker.process.send_signal(number)
            worker.process.wait()
            worker = cluster.worker()
            until(partial(worker.metric, "dynamix_fleet_served"))
            rows.append(
                [f"serving again after {name}; the next alert", f"{time.monotonic() - began:.1f} s; {answer()}"]
            )
    publish("big-replan", table(["figure", "value"], [*rows, ["memory", f"{memory:.0f} MB"]]))
