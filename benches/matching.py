"""Holds `dynamix match` and Valhalla's matcher against the same simulated drives, on the same streets."""

import argparse
import csv
import json
import math
import subprocess
import tempfile
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import product
from pathlib import Path
from statistics import fmean

import osmium
import valhalla

from districts import for_tracking
from runner import Json, dynamix, measure, read, write
from tables import percent, publish, show, table

# A link's id, and whether it is driven forward.
Arc = tuple[str, bool]
# Seconds between fixes, metres of noise, and the drivers.
CASES = [(5, 8, "faithful"), (5, 8, "straying"), (30, 20, "faithful")]
# Valhalla is run with each pair of these, and the pair that does best on a row counts there. It matches only fixes
# that lie the first distance apart, which keeps noise from passing for turns.
INTERPOLATION_M = (20, 50, 80)
TURN_PENALTIES = (20, 200)
# A fix is wild if it lies this much farther from both of its neighbours than those do from each other.
WILD_M = 40
METRES_PER_DEGREE = 111_000
# `dynamix match` counts a link at a turning point from this length, or from half of it. Valhalla gets the same rule.
LEAST_DRIVEN_M = 45


@dataclass(frozen=True)
class Score:
    precision: float
    recall: float

    @property
    def harmonic_mean(self) -> float:
        return 2 * self.precision * self.recall / (self.precision + self.recall)


def score(problem: Json, drives: list[Json], answers: list[list[Arc]]) -> Score:
    """Both figures are by length. A link counts as often as it is in both the drive and the answer."""
    lengths = {link["id"]: link["length_m"] for link in problem["links"]}

    def length(arcs: Counter[Arc]) -> float:
        return float(sum(lengths[link] * count for (link, _), count in arcs.items()))

    driven = [Counter(arcs_of(drive)) for drive in drives]
    matched = [Counter(answer) for answer in answers]
    in_common = sum(length(truth & answer) for truth, answer in zip(driven, matched, strict=True))
    return Score(in_common / sum(map(length, matched)), in_common / sum(map(length, driven)))


def arcs_of(drive: Json) -> list[Arc]:
    return [(step["link"], step["forward"]) for step in drive["links"]]


def match_with_dynamix(problem: Path, drive: Json, folder: Path) -> list[Arc]:
    with (folder / "track.csv").open("w", encoding="utf-8", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(["time", "lon", "lat"])
        for fix in drive["fixes"]:
            rows.writerow([datetime.fromtimestamp(fix["time"], UTC).isoformat(), fix["lon"], fix["lat"]])
    return arcs_of(json.loads(dynamix("match", problem, folder / "track.csv")))


def without_wild_fixes(drive: Json) -> Json:
    """Valhalla would drive to each of them, so whoever uses it has to take them out."""

    def metres(one: Json, other: Json) -> float:
        east = (one["lon"] - other["lon"]) * math.cos(math.radians(one["lat"]))
        return METRES_PER_DEGREE * math.hypot(east, one["lat"] - other["lat"])

    fixes = drive["fixes"]
    kept = [
        fix
        for before, fix, after in zip(fixes, fixes[1:], fixes[2:], strict=False)
        if min(metres(before, fix), metres(fix, after)) <= metres(before, after) + WILD_M
    ]
    return {"fixes": [fixes[0], *kept, fixes[-1]]}


class Valhalla:
    """Its map is made from the problem file, so it knows the same streets, one-way rules and banned turns."""

    def __init__(self, problem: Json, folder: Path) -> None:
        self.links: list[Json] = problem["links"]
        self.places = {node["id"]: (node["lon"], node["lat"]) for node in problem["nodes"]}
        self.write_map(problem, folder / "map.osm.pbf")
        (folder / "tiles").mkdir()
        config = valhalla.get_config(tile_extract="", tile_dir=folder / "tiles")
        config["mjolnir"] |= {"hierarchy": False, "shortcuts": False, "concurrency": 1}
        config["service_limits"]["trace"] |= {"max_shape": 1_000_000, "max_distance": 1e8}
        build = [valhalla.PYVALHALLA_DIR / "bin/valhalla_build_tiles", "-c", write(folder / "config.json", config)]
        subprocess.run([*build, folder / "map.osm.pbf"], capture_output=True, check=True)
        self.config = config

    def write_map(self, problem: Json, path: Path) -> None:
        """Each link becomes a way, whose id is the link's position in the file, counted from 1."""
        points = list(self.places.values())
        node_ids = {node: number for number, node in enumerate(self.places, 1)}
        way_ids = {link["id"]: number for number, link in enumerate(self.links, 1)}
        ways = []
        for link in self.links:
            shape = link.get("shape", [])
            between = range(len(points) + 1, len(points) + 1 + len(shape))
            points.extend(shape)
            nodes = [node_ids[link["from"]], *between, node_ids[link["to"]]]
            tags = {"highway": "residential", "oneway": "yes" if link.get("oneway") else "no"}
            ways.append(osmium.osm.mutable.Way(id=way_ids[link["id"]], nodes=nodes, tags=tags))
        with osmium.SimpleWriter(str(path)) as writer:
            for number, point in enumerate(points, 1):
                writer.add_node(osmium.osm.mutable.Node(id=number, location=tuple(point)))
            for way in ways:
                writer.add_way(way)
            for number, turn in enumerate(problem.get("banned_turns", []), 1):
                members = [
                    ("w", way_ids[turn["from"]], "from"),
                    ("n", node_ids[turn["via"]], "via"),
                    ("w", way_ids[turn["to"]], "to"),
                ]
                tags = {"type": "restriction", "restriction": "no_straight_on"}
                writer.add_relation(osmium.osm.mutable.Relation(id=number, members=members, tags=tags))

    def match(self, drive: Json, noise_m: float, interpolation_m: int, turn_penalty: int) -> list[Arc]:
        # A request cannot set these. Other values of the first two changed its figures by a point or two.
        self.config["meili"]["default"] |= {
            "sigma_z": 2 * noise_m,
            "beta": 30,
            "interpolation_distance": interpolation_m,
        }
        wanted = ["edge.way_id", "edge.length", "edge.forward"]
        request = {
            "shape": drive["fixes"],
            "costing": "auto",
            "shape_match": "map_snap",
            "trace_options": {"turn_penalty_factor": turn_penalty, "search_radius": 60},
            "filters": {"action": "include", "attributes": wanted},
        }
        try:
            answer = valhalla.Actor(self.config).trace_attributes(request)
        except valhalla.ValhallaError:
            # One bad stretch makes it refuse a whole track, so it is given each half by itself.
            middle = len(drive["fixes"]) // 2
            halves = [drive["fixes"][:middle], drive["fixes"][middle:]] if middle > 1 else []
            return [
                arc for half in halves for arc in self.match({"fixes": half}, noise_m, interpolation_m, turn_penalty)
            ]
        # Where Valhalla loses the truck, it goes on in a further part. It also cuts a loop into several edges.
        passes: list[tuple[int, bool, float]] = []
        for part in [answer, *answer.get("alternate_paths", [])]:
            for edge in part["edges"]:
                metres = 1000 * edge["length"]
                if passes and passes[-1][:2] == (edge["way_id"], edge["forward"]):
                    metres += passes.pop()[2]
                passes.append((edge["way_id"], edge["forward"], metres))
        return [
            (self.links[way - 1]["id"], forward)
            for way, forward, metres in passes
            if metres >= min(LEAST_DRIVEN_M, self.links[way - 1]["length_m"] / 2)
        ]


def scores_on_map(path: Path, folder: Path) -> list[list[float]]:
    """For each of the cases, our precision and recall, and then Valhalla's."""
    problem = read(path)
    peer = Valhalla(problem, folder)
    rows = []
    for interval, noise, drivers in CASES:
        flags = [f"--interval={interval}", f"--noise={noise}", "--shifts=4"] + ["--straying"] * (drivers == "straying")
        drives = measure("matching", path, *flags)["drives"]
        ours = score(problem, drives, [match_with_dynamix(path, drive, folder) for drive in drives])
        trials = [
            score(problem, drives, [peer.match(without_wild_fixes(drive), noise, *settings) for drive in drives])
            for settings in product(INTERPOLATION_M, TURN_PENALTIES)
        ]
        theirs = max(trials, key=lambda trial: trial.harmonic_mean)
        rows.append([ours.precision, ours.recall, theirs.precision, theirs.recall])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that docs/benchmarks.md describes")
    maps = {}
    for name, path in for_tracking(parser.parse_args().data.resolve()).items():
        with tempfile.TemporaryDirectory() as folder:
            maps[name] = scores_on_map(path, Path(folder))

    details, means = [], []
    for index, (interval, noise, drivers) in enumerate(CASES):
        case = [f"{interval} s, {noise} m", drivers]
        details += [[*case, name, *map(percent, scores[index])] for name, scores in maps.items()]
        columns = zip(*(scores[index] for scores in maps.values()), strict=True)
        means.append([*case, *(percent(fmean(column), 1) for column in columns)])
    figures = ["precision", "recall", "Valhalla's precision", "Valhalla's recall"]
    show("matching-each", table(["fixes", "drivers", "map", *figures], details))
    publish("matching", table(["fixes", "drivers", *figures], means))


if __name__ == "__main__":
    main()
