"""The problems that the search is measured on, each with the value that it is compared with."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import districts
from runner import Json, read
from tables import WORK


@dataclass(frozen=True)
class Instance:
    path: Path
    # None where only our own long run can tell.
    reference: float | None


def rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def collect(data: Path) -> dict[str, list[Instance]]:
    """`data` has the folders `benchmarks`, `scenarios` and `maps`."""
    best = {row["instance"]: float(row["best_known"] or 0) for row in rows(data / "benchmarks/best_known.csv")}
    sets = {
        name: [Instance(path, best[path.stem]) for path in sorted((data / "benchmarks" / name).iterdir())]
        for name in ("gdb", "val", "mval", "lpr", "egl", "egl-large", "hefei-beijing", "kw")
    }
    for row in rows(data / "scenarios/reference.csv"):
        name = row["scenario"]
        instance = Instance(data / f"scenarios/{name}.json", float(row["reference"]))
        sets.setdefault(name if "city" in name else "scenarios", []).append(instance)
    districts.make_all(data / "maps", WORK / "districts")
    for stage, name in (("plan", "districts, stage 1"), ("replan", "districts, stage 2")):
        sets[name] = [Instance(path, None) for path in sorted((WORK / "districts").glob(f"{stage}-*.json"))]
    return sets


def as_problem(path: Path) -> tuple[Json, float]:
    """The instance as a problem file, and what serving its streets costs beyond their lengths."""
    if path.suffix == ".json":
        return read(path), 0
    links: list[Json] = []
    demands: list[Json] = []
    header: dict[str, str] = {}
    section, surcharge = "", 0
    for line in map(str.strip, path.read_text(encoding="utf-8").splitlines()):
        if re.match(r"[(\d]", line):
            start, end, *costs = map(int, re.findall(r"\d+", line))
            link, length = str(len(links) + 1), costs[-2] if len(costs) > 1 else costs[0]
            ends = {"from": str(start), "to": str(end)}
            links.append({"id": link, **ends, "length_m": length, "oneway": section.endswith("ARCS")})
            # Where rows have no brackets, they all have a demand, and 0 stands for none.
            if len(costs) > 1 and (line.startswith("(") or costs[-1]):
                demands.append({"link": link, "water_l": costs[-1]})
                surcharge += costs[0] - length
        elif ":" in line:
            section, value = (part.strip() for part in line.split(":", 1))
            header[section] = value
    rules = {
        "tank_l": int(header.get("CAPACIDAD") or header["CAPACITY"]),
        "truck_cost_m": int(header.get("DUMPING_COST", 0)),
        "max_imbalance_s": None,
        "fleet": "free",
    }
    depots = [{"id": "depot", "node": header.get("DEPOSITO") or header["DEPOT"]}]
    return {"version": 1, "links": links, "depots": depots, "demands": demands, "rules": rules}, surcharge
