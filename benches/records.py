"""The largest public instances against their best published plans."""

import re
from pathlib import Path
from statistics import fmean

from instances import Instance, as_problem, rows
from runner import solve, write
from shifts import judged
from tables import WORK, percent, publish, table

SEEDS = (1, 2, 3)


def against_published(data: Path, instances: list[Instance]) -> None:
    """The independent checker costs each plan, on our own reading of the instance and not the planner's."""
    published = {row["instance"]: row for row in rows(data / "benchmarks/best_known.csv")}
    lines, all_gaps = [], []
    for instance in instances:
        name = instance.path.stem
        problem, best_known = as_problem(instance.path)[0], float(published[name]["best_known"])
        path, costs = write(WORK / "record-problem.json", problem), []
        for seed in SEEDS:
            run = solve(instance.path, deadline="10s", threads=2, seed=seed)
            run.plan["routes"] = [route | {"depot": "depot"} for route in run.plan["routes"]]
            report = judged(data, path, run)
            if report["unserved"] or report["objective"] != run.objective:
                raise RuntimeError(f"{name}: the checker finds {report}, and the plan says {run.objective}")
            write(WORK / f"records/{name}-{seed}.json", run.plan)
            costs.append(run.objective)
        gaps = [cost / best_known - 1 for cost in costs]
        all_gaps += gaps
        took = re.search(r"after (\d+) s", published[name]["source"])
        theirs = [f"{best_known:,.0f}", f"{int(took[1]):,} s" if took else "not given"]
        ours = [
            f"{min(costs):,.0f}",
            SEEDS[costs.index(min(costs))],
            *map(percent, (min(gaps), fmean(gaps), max(gaps))),
        ]
        lines.append([name, f"{len(problem['demands']):,}", *theirs, *ours])
    lines.append(["all", "", "", "", "", "", "", percent(fmean(all_gaps)), percent(max(all_gaps))])
    header = ["instance", "streets", "published", "its time", "our best", "seed", "best gap", "mean", "worst"]
    publish("records", table(header, lines))
