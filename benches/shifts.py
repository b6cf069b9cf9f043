"""The search on whole shifts: refills, pauses and a time to be home."""

import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from instances import rows
from runner import Json, Run, dynamix, solve, write
from tables import WORK, percent, publish, show, table

SEEDS = (1, 2, 3)
MILAN = ["--bbox=9.18,45.465,9.225,45.495", "--depot=9.2,45.48"]


def judged(data: Path, problem: Path, run: Run) -> Json:
    """The figures of the independent checker, which has to find no fault."""
    plan = write(WORK / "judged-plan.json", run.plan)
    command = [sys.executable, str(data / "check_plan.py"), str(problem), str(plan)]
    report: Json = json.loads(subprocess.run(command, capture_output=True, text=True, check=False).stdout)
    if report["faults"]:
        raise RuntimeError(f"{problem}: {report['faults'][:3]}")
    return report


@dataclass(frozen=True)
class Result:
    """One problem's gaps to its reference, with each seed."""

    problem: str
    gaps: list[float]
    leaves_streets_out: bool


def against_references(data: Path, folder: str, deadline: str) -> list[Result]:
    results = []
    for row in rows(data / folder / "reference.csv"):
        path = data / folder / f"{row['problem']}.json"
        runs = [solve(path, deadline=deadline, threads=2, seed=seed) for seed in SEEDS]
        gaps = [judged(data, path, run)["objective_with_missed"] / float(row["reference"]) - 1 for run in runs]
        results.append(Result(row["problem"], gaps, any(run.plan["unserved"] for run in runs)))
    details = [[result.problem, *map(percent, result.gaps)] for result in results]
    show(f"{folder}-each", table(["problem", *(f"seed {seed}" for seed in SEEDS)], details))
    return results


def with_refills(data: Path) -> None:
    published = against_references(data, "refills", "2s")
    shifts = against_references(data, "shifts", "6s")
    lines = []
    for name, deadline, results in (
        ("published instances", "2s", published),
        ("shifts on real maps", "6s", [shift for shift in shifts if not shift.leaves_streets_out]),
        ("shifts that leave streets out", "6s", [shift for shift in shifts if shift.leaves_streets_out]),
    ):
        gaps = [gap for result in results for gap in result.gaps]
        lines.append([name, len(results), deadline, percent(fmean(gaps)), percent(max(gaps))])
    publish("refills", table(["set", "problems", "deadline", "mean gap", "worst"], lines))


def cambridge(data: Path) -> Path:
    trucks, cities = WORK / "five-trucks.csv", data / "field/cities"
    trucks.parent.mkdir(parents=True, exist_ok=True)
    trucks.write_text("id,tank_l\n" + "".join(f"t{number},8000\n" for number in range(1, 6)), encoding="utf-8")
    lists = ["--trucks", trucks, "--water-points", cities / "cambridge-hydrants.geojson"]
    return write(
        WORK / "cambridge.json", json.loads(dynamix("import", cities / "cambridge-centerlines.geojson", *lists))
    )
