"""Re-planning states from outside and our own scenarios, in a tenth of a second, with PyVRP beside them."""

from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean

import peer
from instances import Instance, rows
from runner import solve
from shifts import judged
from tables import percent, publish, table

SEEDS = (1, 2, 3)


def published_states(data: Path) -> None:
    """The independent checker costs each plan."""
    gaps = []
    for row in rows(data / "dynamic/reference.csv"):
        path = data / f"dynamic/{row['problem']}.json"
        for seed in SEEDS:
            report = judged(data, path, solve(path, deadline="100ms", threads=2, seed=seed))
            if report["unserved"]:
                raise RuntimeError(f"{path.name}: streets are left out")
            gaps.append(report["objective"] / float(row["reference"]) - 1)
    figures = [len(gaps), percent(fmean(gaps)), percent(max(gaps)), sum(gap > 0.01 for gap in gaps)]
    publish("dynamic", table(["runs", "mean gap", "worst", "more than 1% over"], [figures]))


def duel(instance: Instance) -> list[float | None]:
    """Our objective after 100 ms, and PyVRP's after as long and after 10 s, each on one thread."""
    ours = solve(instance.path, deadline="100ms", threads=1, seed=1).objective
    return [ours, *(peer.solve(instance.path, seconds, 1) for seconds in (0.1, 10))]


def against_pyvrp(scenarios: list[Instance]) -> None:
    replans = [instance for instance in scenarios if instance.path.stem.startswith("replan")]
    lines = []
    with ProcessPoolExecutor(2) as pool:
        for instance, objectives in zip(replans, pool.map(duel, replans), strict=True):
            reference = instance.reference or 1
            gaps = ["no plan" if found is None else percent(found / reference - 1) for found in objectives]
            lines.append([instance.path.stem, *gaps])
    publish("dynamic-pyvrp", table(["scenario", "Dynamix, 100 ms", "PyVRP, 100 ms", "PyVRP, 10 s"], lines))
