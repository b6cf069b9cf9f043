"""Holds a district's planned routes against SUMO's own reading of the map, and says where the two differ."""

import argparse
import json
from collections import Counter, defaultdict
from itertools import pairwise
from pathlib import Path

import osmium

from runner import Json, dynamix, solve, write
from shifts import MILAN
from tables import WORK, show, table
from traffic.town import Arc, Town

SHOWN_TAGS = ("highway", "access", "vehicle", "motor_vehicle", "motorcar", "hgv")


def rules(extract: Path) -> tuple[dict[int, str], dict[tuple[int, int], str], list[list[int]]]:
    """Each way's tags; the restriction on leaving a way at a node; and the ways that may not be driven in a row."""
    tags, by_ways = {}, []
    at_nodes: dict[tuple[int, int], str] = {}
    for item in osmium.FileProcessor(str(extract), osmium.osm.WAY | osmium.osm.RELATION):
        if item.is_way():
            tags[item.id] = ", ".join(f"{key}={item.tags[key]}" for key in SHOWN_TAGS if key in item.tags)
        elif rule := item.tags.get("restriction"):
            members = defaultdict(list)
            for member in item.members:
                members[member.role, member.type].append(member.ref)
            note = rule + (f", except {item.tags['except']}" if "except" in item.tags else "")
            at_nodes |= {(way, node): note for way in members["from", "w"] for node in members["via", "n"]}
            if members["via", "w"] and rule.startswith("no_"):
                by_ways.append(members["from", "w"] + members["via", "w"] + members["to", "w"])
    return tags, at_nodes, by_ways


def why_there(town: Town, arc: Arc, onward: Arc) -> str:
    if town.onward(arc) == [onward]:
        return "no other way on: a barrier, a closed road or a one-way street ahead"
    if all(town.links[link]["oneway"] for link, _ in (arc, onward)):
        return "no restriction; two one-way streets meet at the tip of an island"
    return "no restriction"


def disagreements(town: Town, plan: Json, extract: Path) -> Counter[tuple[str, str]]:
    tags, at_nodes, by_ways = rules(extract)
    found: Counter[tuple[str, str]] = Counter()

    def way(arc: Arc) -> int:
        return int(town.links[arc[0]]["osm_way"])

    for route in plan["routes"]:
        arcs = [(step["link"], step["forward"]) for step in route["steps"]]
        steps = (arc for arc in arcs if (arc,) in town.forbidden)
        found.update((f"a {town.forbidden[arc,].partition(' (')[0]}", tags[way(arc)]) for arc in steps)
        for turn in (turn for turn in pairwise(arcs) if turn in town.forbidden):
            rule = at_nodes.get((way(turn[0]), int(town.ends(turn[0])[1])), None) or why_there(town, *turn)
            found[f"no connection for a {town.forbidden[turn].replace('u_', 'U-')}", rule] += 1
        # SUMO reads no restriction by way of a street, so those are looked for here.
        ways = [way(arcs[0])] + [way(to) for before, to in pairwise(arcs) if way(before) != way(to)]
        for banned in by_ways:
            if count := sum(ways[at : at + len(banned)] == banned for at in range(len(ways))):
                found["a restriction by way of a street", str(banned)] += count
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that docs/benchmarks.md describes")
    extract = parser.parse_args().data / "maps/milan.osm.pbf"
    problem = json.loads(dynamix("import", extract, *MILAN))
    plan = solve(write(WORK / "legality.json", problem), iterations=300_000, threads=2, seed=1).plan
    found = disagreements(Town(problem, extract), plan, extract)
    steps = sum(len(route["steps"]) for route in plan["routes"])
    rows = [[*case, count] for case, count in sorted(found.items())]
    show("legality", f"Of {steps:,} steps:\n\n" + table(["SUMO has", "the map says", "times"], rows))


if __name__ == "__main__":
    main()
