"""How soon the worker answers alerts in small fleets, and after closures and restarts in a whole city."""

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
from statistics import fmean, median

from cluster import Cluster, until
from quality import porto
from runner import BINARY, Json, dynamix, read, solve, write
from tables import WORK, percent, publish, table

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


def small_alerts(data: Path) -> None:
    rows = [
        [name, kind, *small_alerts_on(data / f"scenarios/{name}.json", withdraws=withdraws)]
        for kind, withdraws in (("one at a time", True), ("piling up", False))
        for name in ("plan-small", "plan-medium", "plan-large")
    ]
    header = ["problem", "alerts come", "alerts", "median", "slowest", "mean gap to the whole second", "worst"]
    publish("small-alerts", table(header, rows))


def small_alerts_on(path: Path, *, withdraws: bool) -> list[object]:
    """The worker's plan is held against one for the same problem that has had the whole second."""
    places = [f"{node['lon']},{node['lat']}" for node in ends_of_due_streets(read(path))]
    took: list[float] = []
    plans: list[tuple[float, Path]] = []
    with (
        tempfile.TemporaryDirectory() as folder,
        Cluster(Path(folder), fleets([path], speed=30) + 'delivery = "45s"\n') as cluster,
    ):
        worker = cluster.worker()
        cluster.start(BINARY, "simulate", "--config", cluster.config)
        until(partial(worker.metric, "dynamix_positions_total"))
        for number, place in enumerate(random.Random(1).sample(places, 14)):
            time.sleep(1)
            before = cluster.ask("status")["last_replan"]["number"]
            seconds = alert(cluster, "--id", number, "--at", place, "--radius", 60)
            plan = cluster.ask("status")["last_replan"]
            if plan["number"] != before:
                took.append(seconds)
                replay, _ = until(partial(kept_problem, cluster, plan["number"]))
                plans.append((plan["objective"], write(WORK / f"small-alert-{len(plans)}.json", replay)))
                if withdraws:
                    dynamix("command", "--config", cluster.config, "withdraw", number)
    gaps = [ours / solve(problem, deadline="1s", threads=2, seed=1).objective - 1 for ours, problem in plans]
    return [len(took), f"{median(took):.3f} s", f"{max(took):.3f} s", percent(fmean(gaps)), percent(max(gaps))]


def kept_problem(cluster: Cluster, plan: str) -> tuple[Json, int] | None:
    """A re-plan's problem and its iterations. The worker stores them a moment after the routes."""
    command = [BINARY, "replay", "--config", cluster.config, plan]
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    iterations = re.search(r"--iterations (\d+)", done.stderr)
    return (json.loads(done.stdout), int(iterations[1])) if iterations else None


def ends_of_due_streets(problem: Json) -> list[Json]:
    due = {demand["link"] for demand in problem["demands"]}
    ends = {link["from"] for link in problem["links"] if link["id"] in due}
    return [node for node in problem["nodes"] if node["id"] in ends]


def road_into_the_yard(problem: Json) -> str:
    yard = problem["depots"][0]["node"]
    return str(
        next(
            link["id"]
            for link in problem["links"]
            if link["to"] == yard or link["from"] == yard and not link.get("oneway")
        )
    )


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

        for name, link in (("a street", draw.choice(due)), ("a road into the yard", road_into_the_yard(problem))):
            time.sleep(2)
            dynamix("command", "--config", cluster.config, "close", link)
            rows.append([f"an alert just after closing {name}", answer()])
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
