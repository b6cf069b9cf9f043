"""Makes problems from real maps: districts, and the moment in a shift when an alert comes."""

import json
import math
import random
from pathlib import Path

from runner import Json, dynamix, read, solve, write
from tables import WORK

# Map, centre, streets, trucks, depots.
DISTRICTS = [
    ("milan", (9.160, 45.470), 520, 2, 1),
    ("milan", (9.215, 45.485), 600, 3, 2),
    ("milan", (9.190, 45.445), 690, 4, 3),
    ("porto", (-8.610, 41.158), 540, 2, 1),
    ("porto", (-8.680, 41.182), 620, 3, 2),
    ("porto", (-8.560, 41.200), 680, 4, 2),
]
SPRAY_M_PER_S, DRIVE_M_PER_S, LITRES_PER_M = 10 / 3.6, 30 / 3.6, 0.5


def cut(extract: Path, centre: tuple[float, float], streets: int, trucks: int, depots: int) -> Json:
    """A square with about `streets` streets due, whose water fills `trucks` tanks to 88%."""
    (lon, lat), half = centre, 0.008
    problem: Json = {}
    for _ in range(8):
        wide = half / math.cos(math.radians(lat))
        places = [(lon + wide * x, lat + half * y) for x, y in [(-0.5, -0.4), (0.5, 0.5), (0.4, -0.6)][:depots]]
        box = f"--bbox={lon - wide},{lat - half},{lon + wide},{lat + half}"
        problem = json.loads(dynamix("import", extract, box, *(f"--depot={x},{y}" for x, y in places)))
        if abs(len(problem["demands"]) - streets) <= 10:
            break
        half *= (streets / len(problem["demands"])) ** 0.4
    # A gap in the objective is measured here, and a re-plan that spares routes gives some of that away on purpose.
    del problem["rules"]["reroute_m"]
    length = {link["id"]: link["length_m"] for link in problem["links"]}
    water = sum(length[demand["link"]] for demand in problem["demands"]) * LITRES_PER_M
    problem["rules"]["tank_l"] = round(water / trucks / 0.88)
    return problem


def advance(problem: Json, plan: Json, seconds: float) -> tuple[list[Json], dict[str, float]]:
    """The trucks `seconds` into a plan, each at the end of its link, and when each street was sprayed."""
    links = {link["id"]: link for link in problem["links"]}
    trucks, sprayed = [], {}
    for route in plan["routes"]:
        clock, steps = 0.0, list(route["steps"])
        truck = {"id": route["truck"], "depot": route["depot"], "water_l": problem["rules"].get("tank_l", 10_000)}
        while steps and clock < seconds:
            step = steps.pop(0)
            link = links[step["link"]]
            clock += link["length_m"] / (SPRAY_M_PER_S if step["spray"] else DRIVE_M_PER_S)
            truck |= {"node": link["to" if step["forward"] else "from"], "arrived_by": link["id"]}
            if step["spray"]:
                sprayed[link["id"]] = clock
                truck["water_l"] = max(0, truck["water_l"] - link["length_m"] * LITRES_PER_M)
        current = [{"link": step["link"], "forward": step["forward"]} for step in steps if step["spray"]]
        trucks.append(truck | {"ready_s": max(0, clock - seconds), "worked_s": clock, "current": current})
    return trucks, sprayed


def streets_around(problem: Json, count: int, seed: int) -> list[str]:
    """The `count` due streets that are nearest to either of two random spots."""
    places = {node["id"]: (node["lon"], node["lat"]) for node in problem["nodes"]}
    starts = {link["id"]: places[link["from"]] for link in problem["links"]}
    due = [demand["link"] for demand in problem["demands"]]
    spots = [starts[link] for link in random.Random(seed).sample(due, 2)]
    return sorted(due, key=lambda link: min(math.dist(starts[link], spot) for spot in spots))[:count]


def with_alert(problem: Json, plan: Json, alerted: list[str], at_s: float, window_s: float) -> Json:
    """The second stage, with the paper's triage: what was sprayed in the last 30 minutes is left alone."""
    trucks, sprayed = advance(problem, plan, at_s)
    urgent = [link for link in alerted if sprayed.get(link, -math.inf) < at_s - 1800]
    routine = [d for d in problem["demands"] if d["link"] not in sprayed and d["link"] not in urgent]
    windows = [{"link": link, "earliest_s": 0, "latest_s": window_s} for link in urgent]
    return problem | {"trucks": trucks, "demands": routine + windows}


def make_all(maps: Path, folder: Path) -> None:
    """Writes `plan-…` and `replan-…` for each district, unless they are there already."""
    for number, (city, centre, streets, trucks, depots) in enumerate(DISTRICTS, 1):
        first, second = (folder / f"{stage}-{city}-{number}.json" for stage in ("plan", "replan"))
        if not second.exists():
            problem = read(write(first, cut(maps / f"{city}.osm.pbf", centre, streets, trucks, depots)))
            plan = solve(first, iterations=200_000, threads=2).plan
            window_s = 1800 if number % 2 else 900
            write(second, with_alert(problem, plan, streets_around(problem, 50, number), 1200, window_s))


def imported(extract: Path) -> Path:
    return write(WORK / f"{extract.name}.json", json.loads(dynamix("import", extract)))


def for_tracking(data: Path) -> dict[str, Path]:
    """The four districts on which the matcher and the proof are measured."""
    make_all(data / "maps", WORK / "districts")
    return {
        "Helsinki": imported(data / "maps/helsinki-centre.osm.pbf"),
        "Yulin": imported(data / "maps/chengdu-yulin.osm.pbf"),
        "Milan": WORK / "districts/plan-milan-2.json",
        "Porto": WORK / "districts/plan-porto-6.json",
    }
