"""The search on whole shifts: refills, pauses and a time to be home."""

import json
import subprocess
import sys
from pathlib import Path
from statistics import fmean

from instances import rows
from runner import Json, Run, dynamix, read, solve, write
from tables import WORK, percent, publish, table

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


def against_references(data: Path, folder: str, deadline: str) -> None:
    lines, all_gaps = [], []
    for row in rows(data / folder / "reference.csv"):
        path, reference = data / folder / f"{row['problem']}.json", float(row["reference"])
        runs = [solve(path, deadline=deadline, threads=2, seed=seed) for seed in SEEDS]
        reports = [judged(data, path, run) for run in runs]
        gaps = [report["objective_with_missed"] / reference - 1 for report in reports]
        all_gaps += gaps
        whole = f"{sum(run.is_whole for run in runs)} of {len(runs)}"
        refills = " or ".join(map(str, sorted({report["refills"] for report in reports})))
        slowest = f"{max(run.seconds for run in runs):.2f} s"
        figures = [percent(fmean(gaps)), percent(max(gaps)), refills, whole, slowest]
        lines.append([row["problem"], f"{reference:,.0f}", *figures])
    lines.append(["all", "", percent(fmean(all_gaps)), percent(max(all_gaps)), "", "", ""])
    header = ["problem", "reference", "mean gap", "worst", "refills", "complete and balanced", "slowest"]
    publish(folder, table(header, lines))


def cambridge(data: Path) -> Path:
    trucks, cities = WORK / "five-trucks.csv", data / "field/cities"
    trucks.parent.mkdir(parents=True, exist_ok=True)
    trucks.write_text("id,tank_l\n" + "".join(f"t{number},8000\n" for number in range(1, 6)), encoding="utf-8")
    lists = ["--trucks", trucks, "--water-points", cities / "cambridge-hydrants.geojson"]
    return write(
        WORK / "cambridge.json", json.loads(dynamix("import", cities / "cambridge-centerlines.geojson", *lists))
    )


def third_of_the_water(data: Path) -> Path:
    """Four trucks with one tankful each, in a file with none of the fields for shifts."""
    problem = json.loads(dynamix("import", data / "maps/milan.osm.pbf", *MILAN))
    lengths = {link["id"]: link["length_m"] for link in problem["links"]}
    water = sum(lengths[demand["link"]] for demand in problem["demands"]) * problem["rules"]["litres_per_m"]
    trucks = [{"id": f"t{number}", "depot": "d1", "tank_l": round(water / 12)} for number in range(1, 5)]
    return write(WORK / "third-of-the-water.json", problem | {"trucks": trucks})


def cities(data: Path) -> None:
    lines = []
    cases = [
        ("Cambridge with all its hydrants, 5 trucks", cambridge(data), "10s"),
        ("Milan with water for a third, and no water points", third_of_the_water(data), "3s"),
    ]
    for name, path, deadline in cases:
        run = solve(path, deadline=deadline, threads=2, seed=1)
        report, sprayed = judged(data, path, run), run.plan["sprayed_m"]
        lengths = [f"{sprayed / 1000:.1f}", f"{run.plan['unserved_m'] / 1000:.1f}"]
        figures = [f"{report['distance_m'] / sprayed:.2f}", report["refills"], f"{run.megabytes:.0f} MB"]
        lines.append([name, len(read(path).get("water_points", [])), f"{run.seconds:.2f} s", *lengths, *figures])
    header = ["problem", "water points", "done after", "km sprayed", "km left", "km driven for each", "refills"]
    publish("cities", table([*header, "memory"], lines))
