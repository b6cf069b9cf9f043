"""What areas and whole streets cost in distance, and how few trucks an alert disturbs."""

import json
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

from runner import Json, dynamix, solve, write
from shifts import MILAN, judged
from tables import DOCS, WORK, percent, publish, table

# The map with its flags, and how many tanks the water fills to 92%; or else the tanks are those of the import.
DISTRICTS: dict[str, tuple[list[str], int | None]] = {
    "Milan": (["maps/milan.osm.pbf", *MILAN], None),
    "Porto": (["maps/porto.osm.pbf", "--bbox=-8.63,41.145,-8.595,41.168"], 6),
    "Cambridge": (["field/cities/cambridge-centerlines.geojson"], 8),
    "Chengdu": (["maps/chengdu-northeast.osm.pbf", "--bbox=104.06,30.665,104.095,30.695"], 4),
}


def district(data: Path, name: str) -> Json:
    (extract, *flags), trucks = DISTRICTS[name]
    problem: Json = json.loads(dynamix("import", data / extract, *flags))
    if trucks:
        length = {link["id"]: link["length_m"] for link in problem["links"]}
        water = sum(length[demand["link"]] for demand in problem["demands"]) * problem["rules"]["litres_per_m"]
        problem["rules"]["tank_l"] = round(water / trucks / 0.92)
    return problem


def fewest_switchings(problem: Json) -> int:
    """No plan has fewer. A run of spraying begins or ends at a junction once for each due street there that no
    other can be paired with: at a dead end, where three meet, and where more one-way streets lead in than out."""
    links = {link["id"]: link for link in problem["links"]}
    surplus: Counter[str] = Counter()
    two_way: Counter[str] = Counter()
    for link in (links[demand["link"]] for demand in problem["demands"]):
        for end, sign in ((link["from"], 1), (link["to"], -1)):
            surplus[end] += sign * link["oneway"]
            two_way[end] += not link["oneway"]
    return sum(max(abs(surplus[end]) - two_way[end], (surplus[end] + two_way[end]) % 2) for end in two_way) // 2


def screenshot(picture: Path, target: Path) -> None:
    with tempfile.TemporaryDirectory() as profile:
        flags = ["--headless", "--no-sandbox", "--window-size=1310,1060", f"--user-data-dir={profile}"]
        subprocess.run(["chromium", *flags, f"--screenshot={target}", picture], check=True, capture_output=True)


def trade_off(data: Path) -> None:
    rows = []
    for name in DISTRICTS:
        problem, reports = district(data, name), []
        for stage, prices in (("before", {"switch_m": 0, "overlap_m": 0}), ("after", {})):
            path = write(WORK / f"areas-{name}-{stage}.json", problem | {"rules": problem["rules"] | prices})
            picture = path.with_suffix(".svg")
            reports.append(judged(data, path, solve(path, deadline="10s", threads=2, seed=1, svg=picture)))
            if name == "Milan":
                screenshot(picture, DOCS / f"areas-{stage}.png")
        before, after = reports
        if not all(report["balanced"] and not report["unserved"] for report in reports):
            raise RuntimeError(f"{name}: a plan is incomplete or unbalanced")
        change = {key: percent(after[key] / before[key] - 1, 1) for key in ("switches", "distance_m")}
        rows.append(
            [
                name,
                after["trucks_used"],
                f"{before['overlap_index']:.2f} to {after['overlap_index']:.2f}",
                f"{before['switches']} to {after['switches']} ({change['switches']})",
                fewest_switchings(problem),
                f"{before['distance_m'] / 1000:.1f} to {after['distance_m'] / 1000:.1f} ({change['distance_m']})",
            ]
        )
    publish("areas", table(["district", "trucks", "overlap index", "switchings", "fewest possible", "km"], rows))
