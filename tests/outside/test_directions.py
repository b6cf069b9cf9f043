"""The directions of whole plans on real maps, against turns that are measured here from the problem file."""

import json
import math
import os
import re
from collections import Counter, deque
from itertools import pairwise
from pathlib import Path

import pytest

from runner import dynamix

DATA = Path(os.environ["DYNAMIX_DATA"])
DISTRICTS = {
    "chengdu-yulin": [],
    "helsinki-centre": [],
    "milan": ["--bbox=9.14,45.455,9.18,45.48"],
    "porto": ["--bbox=-8.65,41.15,-8.61,41.175"],
}
WAYPOINT = re.compile(r'<wpt lat="([^"]+)" lon="([^"]+)"><name>\d+\. [^:]+: ([^<]*)</name></wpt>')
DIRECTION = re.compile(r"(roundabout .*|(slight |sharp )?(left|right)|straight|u turn)$")


def offset(start, end):
    """In metres to the east and to the north."""
    return (end[0] - start[0]) * 111_195 * math.cos(math.radians(start[1])), (end[1] - start[1]) * 111_195


def distance(start, end):
    return math.hypot(*offset(start, end))


def bearing_out(line):
    """Over the first 20 m of a line, or its first half."""
    lengths = [distance(*ends) for ends in pairwise(line)]
    left = min(20, sum(lengths) / 2)
    for start, end, length in zip(line, line[1:], lengths, strict=False):
        if 0 < length >= left:
            point = [a + (b - a) * left / length for a, b in zip(start, end, strict=True)]
            return math.degrees(math.atan2(*offset(line[0], point)))
        left -= length
    return 0


def is_part_of(direction, since):
    """Whether a turn belongs to the last direction, after which these links were driven."""
    forms, length = {link.get("form") for link in since}, sum(link["length_m"] for link in since)
    if direction.startswith("roundabout"):
        return forms == {"roundabout"}
    # Five decimals cannot tell the two ends of a link apart if it is shorter than a metre.
    reach = 35 if direction in ("u turn", "straight") else 1
    return length <= reach or forms == {"slip_road"}


def waypoints_of(gpx, sheet):
    """Each has its place, its direction if it has one, and how far it is from the one before by the sheet."""
    rows = [re.findall(r"<td[^>]*>(.*?)</td>", row) for row in sheet.split("<tr")]
    lengths = [0, *(float(cells[-2]) for cells in rows if cells and cells[-2])]
    for (lat, lon, words), length in zip(WAYPOINT.findall(gpx), lengths, strict=True):
        direction = next((part for part in words.split(", ") if DIRECTION.match(part)), None)
        yield (float(lon), float(lat)), direction, length


def turns_of(route, problem, waypoints):
    """Each turn of more than 45 degrees at a junction, and whether it is told."""
    places = {node["id"]: (node["lon"], node["lat"]) for node in problem["nodes"]}
    links = {link["id"]: link for link in problem["links"]}
    arms = Counter(link[end] for link in problem["links"] for end in ("from", "to"))
    direction, since, before, driven = "", [], None, 0

    def told_at(place):
        """A waypoint's place has five decimals. A loop passes it twice, so the way since the last must fit too."""
        nonlocal direction, since, driven
        at, said, length = waypoints[0]
        if max(abs(a - b) for a, b in zip(at, place, strict=True)) > 0.51e-5 or driven < 0.9 * length - 5:
            return False
        waypoints.popleft()
        driven = 0
        if said:
            direction, since = said, []
        return bool(said)

    for step in route["steps"]:
        link = links[step["link"]]
        line = [places[link["from"]], *link.get("shape", []), places[link["to"]]][:: 1 if step["forward"] else -1]
        node = link["from" if step["forward"] else "to"]
        is_told = told_at(line[0]) or is_part_of(direction, since)
        has_closed_road = any(distance((it["lon"], it["lat"]), line[0]) < 0.1 for it in link.get("closed_roads", []))
        if before and (arms[node] > 2 or has_closed_road):
            angle = (bearing_out(line) - bearing_out(before[::-1])) % 360 - 180
            if abs(angle) > 45.5:
                yield (link["id"], round(angle)), is_told
        for start, bend in pairwise(line[:-1]):
            driven += distance(start, bend)
            told_at(bend)
        driven += distance(*line[-2:])
        since.append(link)
        before = line
    assert len(waypoints) == 1, "every waypoint but the last lies on the way, in order"


@pytest.mark.parametrize("name", DISTRICTS)
def test_no_turn_at_a_junction_goes_untold(name, tmp_path):
    problem_file, plan_file, streets = tmp_path / "problem.json", tmp_path / "plan.json", tmp_path / "streets.csv"
    streets.write_text("class\nall\n")
    problem_file.write_text(dynamix("import", DATA / f"maps/{name}.osm.pbf", "--streets", streets, *DISTRICTS[name]))
    plan_file.write_text(dynamix("solve", problem_file, "--iterations=200"))
    problem, turns = json.loads(problem_file.read_text()), []
    for route in json.loads(plan_file.read_text())["routes"]:
        if route["steps"]:
            export = ("export", problem_file, plan_file, "--truck", route["truck"], "--format")
            waypoints = deque(waypoints_of(dynamix(*export, "gpx"), dynamix(*export, "sheet")))
            turns += turns_of(route, problem, waypoints)
    print(f"{name}: {len(turns)} turns")
    assert len(turns) > 100
    assert [turn for turn, is_told in turns if not is_told] == []
