"""How soon and how well the worker answers alerts, with trucks under way that have tanks, shifts and hydrants."""

import random
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import cycle
from pathlib import Path
from statistics import fmean

import districts
from alerts import alert, fleets, kept_problem
from cluster import Cluster, Worker, until
from quality import porto
from runner import BINARY, Json, Run, measure, read, solve, write
from tables import WORK, percent, publish, table

# Map and centre of each district.
CENTRES = [("milan", (9.160, 45.470)), ("milan", (9.215, 45.470)), ("porto", (-8.610, 41.165))]
STREETS = 2300
# On this clock a shift takes a quarter of an hour, and the worker has as many times the fixes to follow.
SPEED = 30
# The planner aims at 70% of a window of 30 minutes, so the window ends this long after a demand's `latest_s`.
SLACK_S = 540
# Over nine districts, these flags give ten alerts a second.
STORM = ["--duration=110s", "--alert-every=900ms"]
HEADER = ["load", "trucks", "alerts", "median", "nine in ten", "slowest", "over 1 s", "two routes at most", "memory"]


def with_shifts(problem: Json, trucks: int, hydrants: int) -> Json:
    """Adds trucks of 8,000 l that work 8.5 hours with a break, and hydrants at the ends of random due streets."""
    starts = {link["id"]: link["from"] for link in problem["links"]}
    junctions = sorted({starts[demand["link"]] for demand in problem["demands"]})
    shift = {"until_s": 30_600, "pauses": [{"from_s": 10_800, "to_s": 12_600}], "max_imbalance_s": 2700}
    return problem | {
        "rules": problem["rules"] | shift | {"tank_l": 8000, "refill_m": 500, "reroute_m": 750, "fleet": "all"},
        "trucks": [{"id": f"t{number}", "depot": problem["depots"][0]["id"]} for number in range(1, trucks + 1)],
        "water_points": [
            {"id": f"h{number}", "node": node, "fill_s": 600}
            for number, node in enumerate(random.Random(1).sample(junctions, hydrants))
        ],
    }


def district(data: Path, number: int) -> Path:
    city, centre = CENTRES[number]
    path = WORK / f"replanning-{number}.json"
    if not path.exists():
        write(path, with_shifts(districts.cut(data / f"maps/{city}.osm.pbf", centre, STREETS, 5, 1), 5, 20))
    return path


def city(data: Path, streets: int, trucks: int) -> Path:
    path = WORK / f"replanning-city-{streets}.json"
    if not path.exists():
        write(path, with_shifts(read(porto(data, streets)), trucks, 2 * trucks))
    return path


@contextmanager
def planned(problems: list[Path], speed: float, plan_deadline: str) -> Iterator[tuple[Cluster, Worker]]:
    """A worker whose fleets all have their routes."""
    settings = fleets(problems, speed, f'plan_deadline = "{plan_deadline}"')
    # A city whose routes all change again and again has a larger state than the default has room for.
    storage = "storage_mib = 2048\n" if len(problems) == 1 else ""
    settings = settings.replace("problem =", f'delivery = "{max(15, speed)}s"\n{storage}problem =')
    with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder), settings) as cluster:
        worker = cluster.worker()
        until(lambda: worker.metric("dynamix_plans_total") >= len(problems), 300)
        yield cluster, worker


def row(name: str, cluster: Cluster, worker: Worker, *flags: str) -> list[object]:
    load = measure("load", cluster.config, "--radius=80", *flags)
    if load["unanswered"]:
        raise RuntimeError(f"{name}: {load['unanswered']} alerts had no answer")
    times = [f"{1000 * load[key]:.0f} ms" for key in ("p50_s", "p90_s", "max_s")]
    calm = percent(load["two_routes_at_most"], 0)
    memory = f"{worker.peak_megabytes():.0f} MB"
    figures = [name, load["trucks"], f"{load['alerts']:,}", *times, load["over_a_second"], calm, memory]
    print(*figures, sep=" | ", flush=True)
    return figures


def in_districts(data: Path) -> None:
    """The first row has five fleets side by side, which gives its thousand alerts in a fifth of the time."""
    problems = [district(data, number % len(CENTRES)) for number in range(9)]
    rows = []
    for name, count, speed, flags in (
        ("five districts, each with an alert every 2 s", 5, 1, ["--duration=401s", "--alert-every=2s", "--steady"]),
        ("nine districts, 10 alerts a second in all", 9, 1, STORM),
        (f"the same on a clock {SPEED} times as fast", 9, SPEED, STORM),
    ):
        with planned(problems[:count], speed, "10s") as (cluster, worker):
            rows.append(row(name, cluster, worker, *flags))
    publish("replanning-districts", table(HEADER, rows))


def in_a_city(data: Path) -> None:
    rows = []
    for name, streets, trucks, flags in (
        ("35,000 streets, one alert at a time", 35_000, 110, ["--duration=401s", "--alert-every=400ms"]),
        ("35,000 streets, ten at once", 35_000, 110, ["--duration=151s", "--alert-every=1500ms", "--at-once=10"]),
        ("all of Porto, one alert at a time", 100_000, 300, ["--duration=701s", "--alert-every=700ms"]),
    ):
        with planned([city(data, streets, trucks)], 5, "40s" if streets > 35_000 else "20s") as (cluster, worker):
            rows.append(row(name, cluster, worker, "--steady", *flags))
    publish("replanning-city", table(HEADER, rows))


def after_closures(data: Path) -> None:
    """Each alert is raised as soon as the worker has confirmed a closure, and no street is opened again."""
    rows = []
    for name, problems, speed, deadline, flags in (
        ("three districts", [district(data, number) for number in range(3)], 1, "10s", ["--duration=135s"]),
        ("35,000 streets", [city(data, 35_000, 110)], 5, "20s", ["--duration=201s"]),
    ):
        with planned(problems, speed, deadline) as (cluster, worker):
            rows.append(row(name, cluster, worker, "--steady", "--closures", "--alert-every=2s", *flags))
    publish("replanning-closures", table(HEADER, rows))


def with_three_kinds(path: Path) -> Path:
    """Closes one lesser street in twenty to large trucks, and half of those to medium ones too."""
    problem = read(path)
    for link in problem["links"]:
        draw = random.Random(link.get("osm_way", 0)).random()
        if link.get("class") in ("residential", "living_street", "service") and draw < 1 / 20:
            link["closed_to"] = ["large", "medium"] if draw < 1 / 40 else ["large"]
    for truck, kind in zip(problem["trucks"], cycle(["large", "small", "medium"])):
        truck["kind"] = kind
    return write(path.with_stem(f"{path.stem}-kinds"), problem)


def of_three_kinds(data: Path) -> None:
    """The same load on fleets of one kind, and of three."""
    rows = []
    for name, problems, speed, deadline, flags in (
        (
            "three districts",
            [district(data, number) for number in range(3)],
            1,
            "10s",
            ["--duration=121s", "--alert-every=2s"],
        ),
        ("35,000 streets", [city(data, 35_000, 110)], 5, "30s", ["--duration=61s", "--alert-every=600ms"]),
    ):
        for kinds, files in (("one kind", problems), ("three kinds", [with_three_kinds(path) for path in problems])):
            with planned(files, speed, deadline) as (cluster, worker):
                rows.append(row(f"{name}, {kinds}", cluster, worker, "--steady", *flags))
    publish("replanning-kinds", table(HEADER, rows))


def quick_against_long(data: Path) -> None:
    """Each of the worker's problems is solved again from cold, with 10 s on two threads."""
    rows = []
    for number in range(len(CENTRES)):
        answers = quick_answers(district(data, number), f"quick-{number}")
        gaps, urgent, kept = [], 0, [0, 0]
        for problem, seed, iterations in answers:
            quick = solve(problem, seed=seed, iterations=iterations, threads=1, stop_early=True)
            long = solve(problem, deadline="10s", threads=2, seed=1)
            gaps.append(quick.plan["objective_with_missed"] / long.plan["objective_with_missed"] - 1)
            urgent += sum("latest_s" in demand for demand in read(problem)["demands"])
            for index, run in enumerate((quick, long)):
                kept[index] += windows_kept(problem, run)
        rows.append([CENTRES[number][0].title(), len(gaps), percent(fmean(gaps)), percent(max(gaps)), urgent, *kept])
    header = ["district", "alerts", "mean gap to 10 s", "worst", "windows", "kept", "kept after 10 s"]
    publish("replanning-quality", table(header, rows))


def windows_kept(problem: Path, run: Run) -> int:
    lateness = measure("lateness", problem, write(WORK / "windows-plan.json", run.plan))["late_s"]
    return sum(seconds <= SLACK_S for seconds in lateness)


def quick_answers(path: Path, name: str) -> list[tuple[Path, int, int]]:
    """Raises an alert every four minutes of the fleet's clock. Returns problems with their seeds and iterations."""
    due = [demand["link"] for demand in read(path)["demands"]]
    places = {node["id"]: f"{node['lon']},{node['lat']}" for node in read(path)["nodes"]}
    starts = {link["id"]: places[link["from"]] for link in read(path)["links"]}
    answers: list[tuple[Path, int, int]] = []
    with planned([path], 120, "10s") as (cluster, worker):
        cluster.start(BINARY, "simulate", "--config", cluster.config)
        until(partial(worker.metric, "dynamix_positions_total"))
        for link in random.Random(1).sample(due, 6):
            time.sleep(2)
            before = cluster.ask("status")["last_replan"]["number"]
            alert(cluster, "--at", starts[link], "--radius", 80)
            plan = cluster.ask("status")["last_replan"]["number"]
            if plan != before:
                problem, iterations = until(partial(kept_problem, cluster, plan))
                answers.append((write(WORK / f"{name}-{len(answers)}.json", problem), int(plan), iterations))
    return answers


def during_a_cycle(data: Path) -> None:
    """The alert comes two seconds into the cycle's ten, or else just after them."""
    rows = []
    for number in range(len(CENTRES)):
        path = district(data, number)
        links = [demand["link"] for demand in random.Random(number).sample(read(path)["demands"], 3)]
        during = [cycle_with_alert(path, link, after_s=2) for link in links]
        afterwards = [cycle_with_alert(path, link, after_s=11) for link in links]
        longer = [ours / other - 1 for (_, ours), (_, other) in zip(during, afterwards, strict=True)]
        slowest = f"{1000 * max(seconds for seconds, _ in during):.0f} ms"
        rows.append([CENTRES[number][0].title(), len(links), slowest, percent(fmean(longer)), percent(max(longer))])
    header = ["district", "alerts", "slowest answer", "the day's plan is longer by", "at worst"]
    publish("replanning-cycle", table(header, rows))


def storm_during_a_cycle(data: Path) -> None:
    """Each cycle's search gets ten minutes, so every alert comes during it."""
    problems = [district(data, number % len(CENTRES)) for number in range(9)]
    settings = fleets(problems, 1, 'plan_deadline = "10min"')
    with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder), settings) as cluster:
        worker = cluster.worker()
        until(lambda: worker.metric("dynamix_fleet_served") == len(problems))
        # The load begins when a fleet has a route, and only an alert gives it one before the cycle's plan does.
        for number, path in enumerate(problems):
            alert(cluster, "--fleet", f"f{number}", "--link", read(path)["demands"][0]["link"])
        figures = row("nine districts, 10 alerts a second in all", cluster, worker, *STORM)
        if not cluster.ask("status", "--fleet", "f0").get("planning"):
            raise RuntimeError("the cycle's search has ended before the alerts")
    publish("replanning-storm-in-cycle", table(HEADER, [figures]))


def cycle_with_alert(path: Path, link: str, *, after_s: float) -> tuple[float, float]:
    """Returns the seconds until the alert's answer, and the length of the plan once the fleet is quiet."""
    with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder), fleets([path], 1, "")) as cluster:
        worker = cluster.worker()
        until(partial(worker.metric, "dynamix_fleet_served"))
        time.sleep(after_s)
        seconds = alert(cluster, "--link", link)
        until(lambda: not cluster.ask("status").get("planning"))
        return seconds, cluster.ask("status")["last_replan"]["distance_m"]


def when_idle(data: Path) -> None:
    """The routes are out, and nothing else happens."""
    with planned([district(data, 0)], 1, "2s") as (_, worker):
        time.sleep(3)
        before = worker.processor_seconds()
        time.sleep(20)
        used = {thread: seconds - before.get(thread, 0) for thread, seconds in worker.processor_seconds().items()}
    row = [f"{used['planner']:.2f} s", f"{sum(used.values()):.2f} s"]
    publish("replanning-idle", table(["the planner in 20 s", "the whole worker"], [row]))
