"""The paper's experiments on our scenarios: its tables 2 and 3, and the studies of its section 5.3."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import fmean

import matplotlib.pyplot as plt

from districts import DRIVE_M_PER_S, SPRAY_M_PER_S, advance, streets_around, with_alert
from instances import Instance
from runner import Json, Run, read, solve, write
from tables import DOCS, WORK, publish, table

RUNS = 10
UNHURRIED = "10m"
PANELS = [
    "driven without spraying, km",
    "working time of all trucks, min",
    "longest less shortest, min",
    "late streets",
]


def repeat(path: Path, **options: object) -> list[Run]:
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(lambda seed: solve(path, threads=1, seed=seed, **options), range(1, RUNS + 1)))


def cells(runs: list[Run]) -> list[str]:
    objectives = [run.objective for run in runs]
    unbalanced = sum(not run.is_whole for run in runs)
    mean = f"{fmean(objectives):,.0f}" + (f" ({unbalanced} unbalanced)" if unbalanced else "")
    return [f"{min(objectives):,.0f}", mean, f"{fmean(run.seconds for run in runs):.2f}"]


def comparison(scenarios: list[Instance]) -> None:
    rows = []
    for instance in sorted(scenarios, key=lambda one: (one.path.stem.startswith("replan"), one.reference or 0)):
        paper, classic = (repeat(instance.path, search=name, deadline=UNHURRIED) for name in ("paper", "classic"))
        tenth = f"{round(100 * fmean(run.seconds for run in paper))}ms"
        rows.append([instance.path.stem, *cells(paper), *cells(classic), *cells(repeat(instance.path, deadline=tenth))])
    header = [
        "scenario",
        *(f"{name} {what}" for name in ("paper", "classic", "tuned") for what in ("best", "mean", "s")),
    ]
    publish("paper", table(header, rows))


def outcome(problem: Json, plan: Json, alerted: list[str], minute: int, window: int) -> list[float]:
    """The figures of `PANELS` for the whole shift, with the best of ten re-plans."""
    second = with_alert(problem, plan, alerted, 60 * minute, 60 * window)
    runs = repeat(write(WORK / "sensitivity.json", second), deadline="200ms")
    best = min(runs, key=lambda run: (not run.is_whole, run.objective)).plan
    length = {link["id"]: link["length_m"] for link in problem["links"]}
    trucks, sprayed = advance(problem, plan, 60 * minute)
    working = sum(truck["worked_s"] for truck in trucks)
    deadhead = (working - sum(length[link] for link in sprayed) / SPRAY_M_PER_S) * DRIVE_M_PER_S
    urgent, late = {demand["link"] for demand in second["demands"] if "latest_s" in demand}, 0
    for truck, route in zip(trucks, best["routes"], strict=True):
        clock = truck["ready_s"]
        for step in route["steps"]:
            late += step["spray"] and step["link"] in urgent and clock > 60 * window
            clock += length[step["link"]] / (SPRAY_M_PER_S if step["spray"] else DRIVE_M_PER_S)
            deadhead += 0 if step["spray"] else length[step["link"]]
        working += clock - truck["ready_s"]
    return [deadhead / 1000, working / 60, best["imbalance_s"] / 60, late]


def plot(name: str, label: str, values: list[int], outcomes: list[list[float]]) -> None:
    figure, panels = plt.subplots(1, len(PANELS), figsize=(12, 2.8), layout="constrained")
    for panel, title, column in zip(panels, PANELS, zip(*outcomes, strict=True), strict=True):
        panel.plot(values, column, marker="o", color="#0072b2")
        panel.set_title(title, fontsize=10)
        panel.set_xlabel(label)
        panel.spines[["top", "right"]].set_visible(False)
    figure.savefig(DOCS / f"{name}.png", dpi=90)
    print(name, *zip(values, outcomes, strict=True), sep="\n")


def sensitivity(data: Path) -> None:
    """As the paper's scenario 4: the medium plan, and 62 alerted streets around two spots."""
    path = data / "scenarios/plan-medium.json"
    problem, plan = read(path), solve(path, iterations=200_000, threads=2).plan
    alerted = streets_around(problem, 62, seed=4)
    minutes, windows = [10, 20, 30, 40, 50, 60, 70, 80, 90, 100], [20, 30, 40, 50, 60]
    plot(
        "alert-time",
        "alert, minutes into the shift",
        minutes,
        [outcome(problem, plan, alerted, m, 30) for m in minutes],
    )
    plot("alert-window", "window, minutes", windows, [outcome(problem, plan, alerted, 60, w) for w in windows])
