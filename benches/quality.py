"""The search against the best known values, against PyVRP, and at scale."""

import json
import math
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean

import peer
from instances import Instance
from runner import Run, dynamix, read, solve, write
from shifts import judged
from tables import WORK, percent, publish, table

# Set, deadline, seeds.
TRIALS = [
    ("gdb", "1s", 1),
    ("val", "1s", 1),
    ("mval", "1s", 1),
    ("lpr", "1s", 1),
    ("egl", "1s", 3),
    ("egl-large", "1s", 3),
    ("egl-large", "10s", 1),
    ("hefei-beijing", "1s", 3),
    ("kw", "1s", 3),
    ("scenarios", "1s", 10),
    ("scenarios", "100ms", 10),
    ("districts, stage 1", "1s", 2),
    ("districts, stage 2", "1s", 2),
    ("replan-city", "1s", 3),
    ("plan-city", "10s", 1),
]
LONG_RUN = "8s"
# These are held against their published plans, and not against PyVRP.
LARGEST = ("hefei-beijing", "kw")


def gap(run: Run, reference: float, path: Path) -> float:
    if not run.is_whole:
        print(f"{path.name}: the plan is incomplete or unbalanced")
    return run.objective / reference - 1


def targets(sets: dict[str, list[Instance]]) -> None:
    rows = []
    for name, deadline, seeds in TRIALS:
        gaps, runs = [], []
        for instance in sets[name]:
            own = [solve(instance.path, deadline=deadline, threads=2, seed=seed) for seed in range(1, seeds + 1)]
            reference = instance.reference
            if reference is None:
                long_run = solve(instance.path, deadline=LONG_RUN, threads=2, seed=99)
                reference = min(run.objective for run in [long_run, *own])
            gaps += [gap(run, reference, instance.path) for run in own]
            runs += own
        whole = f"{sum(run.is_whole for run in runs)} of {len(runs)}"
        slowest, largest = max(run.seconds for run in runs), max(run.megabytes for run in runs)
        figures = [percent(fmean(gaps)), percent(max(gaps)), whole, f"{slowest:.2f} s", f"{largest:.0f} MB"]
        rows.append([name, deadline, f"1 to {seeds}" if seeds > 1 else 1, *figures])
    header = ["set", "deadline", "seeds", "mean gap", "worst", "complete and balanced", "slowest", "memory"]
    publish("targets", table(header, rows))


def duel(instance: Instance) -> tuple[float, float | None]:
    """Our objective after 1 s and PyVRP's after 10 s, each on one thread."""
    path = instance.path
    if instance.reference is None:
        path = write(WORK / "eased" / path.name, peer.eased(read(path)))
    return solve(path, deadline="1s", threads=1, seed=1).objective, peer.solve(path, 10, 1)


def against_pyvrp(sets: dict[str, list[Instance]], most: int) -> None:
    """Takes `most` instances of each set, evenly spaced."""
    chosen = {name: found[:: math.ceil(len(found) / most)] for name, found in sets.items() if name not in LARGEST}
    with ProcessPoolExecutor(2) as pool:
        results = iter(list(pool.map(duel, [instance for found in chosen.values() for instance in found])))
    rows = []
    for name, found in chosen.items():
        pairs = [(instance, *next(results)) for instance in found]
        gaps = [
            (ours / (one.reference or ours) - 1, theirs / (one.reference or ours) - 1)
            for one, ours, theirs in pairs
            if theirs is not None
        ]
        means = [percent(fmean(column)) for column in zip(*gaps, strict=True)] or ["-", "-"]
        rows.append([name, f"{len(found)} of {len(sets[name])}", *means, len(pairs) - len(gaps)])
    publish("pyvrp", table(["set", "instances", "Dynamix, 1 s", "PyVRP, 10 s", "PyVRP found no plan"], rows))


def porto(data: Path, streets: int) -> Path:
    """All of the map, with the streets nearest to its central depot due."""
    problem = json.loads(dynamix("import", data / "maps/porto.osm.pbf"))
    places = {node["id"]: (node["lon"], node["lat"]) for node in problem["nodes"]}
    starts = {link["id"]: places[link["from"]] for link in problem["links"]}
    centre = places[problem["depots"][0]["node"]]
    due = sorted(problem["demands"], key=lambda demand: math.dist(starts[demand["link"]], centre))[:streets]
    return write(WORK / f"porto-{streets}.json", problem | {"demands": due})


def scale(data: Path) -> None:
    rows = []
    for streets, deadline, seeds in ((350, "2s", [1]), (3500, "12s", [1]), (35_000, "20s", [1, 2, 3])):
        problem = porto(data, streets)
        for seed in seeds:
            run = solve(problem, deadline=deadline, threads=2, seed=seed)
            report = judged(data, problem, run)
            is_whole = report["balanced"] and not report["unserved"]
            figures = [f"{run.first_plan_s:.1f} s", deadline, f"{run.seconds:.2f} s", f"{run.megabytes:.0f} MB"]
            driven = f"{run.plan['distance_m'] / 1000:,.0f} km"
            rows.append([f"{streets:,}", seed, len(run.plan["routes"]), *figures, driven, "yes" if is_whole else "no"])
    header = ["streets due", "seed", "trucks", "first plan", "deadline", "done after", "memory", "driven"]
    publish("scale", table([*header, "complete and balanced"], rows))
