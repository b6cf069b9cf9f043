"""One district twice over: as the problem file has it, and as SUMO reads the same map."""

import hashlib
import json
import math
import subprocess
import sys
import xml.etree.ElementTree as xml
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import osmium
import sumolib

from runner import Json
from tables import WORK

Arc = tuple[str, bool]  # a link, and whether it is driven forward

NETCONVERT = str(Path(sys.executable).with_name("netconvert"))
NOT_ROADS = {"footway", "path", "cycleway", "steps", "pedestrian", "track", "platform", "corridor", "construction"}


def add(parent: xml.Element, tag: str, attributes: Json) -> xml.Element:
    return xml.SubElement(parent, tag, {key: str(value) for key, value in attributes.items()})


class Town:
    """Dynamix's streets, SUMO's own reading of the same map, and where the two differ."""

    def __init__(self, problem: Json, extract: Path) -> None:
        self.problem, self.links = problem, {link["id"]: link for link in problem["links"]}
        self.places = {node["id"]: (node["lon"], node["lat"]) for node in problem["nodes"]}
        key = extract.read_bytes() + json.dumps([problem["links"], problem.get("banned_turns")]).encode()
        folder = WORK / "sumo" / hashlib.sha256(key).hexdigest()[:12]
        folder.mkdir(parents=True, exist_ok=True)
        own, self.file = folder / "own.net.xml", folder / "patched.net.xml"
        self.depot = problem["depots"][0]["node"]
        self.leaving: defaultdict[str, list[Arc]] = defaultdict(list)
        self.banned = {(turn["from"], turn["via"], turn["to"]) for turn in problem.get("banned_turns", [])}
        if not own.exists():
            has_signals = self.write_osm(extract, folder / "map.osm")
            guessed = "--tls.guess --tls.guess.threshold 50"  # a sum of m/s: four arms of 50 km/h get lights
            lights = "--tls.guess-signals --tls.discard-simple" if has_signals else guessed
            flags = f"{lights} --tls.join --remove-edges.by-type highway.footway".split()
            self.netconvert("--osm-files", folder / "map.osm", *flags, "-o", own)
        self.net = sumolib.net.readNet(str(own))
        self.points = {node: self.net.convertLonLat2XY(*place) for node, place in self.places.items()}
        self.edges: dict[Arc, list[str]] = {}
        self.forbidden: dict[tuple[Arc, ...], str] = {}  # steps and turns, with the reason
        patches = {kind: xml.Element(kind) for kind in ("nodes", "edges", "connections")}
        self.map_steps(patches["nodes"], patches["edges"])
        self.map_turns(patches["connections"])
        if not self.file.exists():
            for kind, root in patches.items():
                xml.ElementTree(root).write(folder / kind)
            inputs = ["-s", own, "-n", folder / "nodes", "-e", folder / "edges", "-x", folder / "connections"]
            self.netconvert(*inputs, "--tls.rebuild", "--offset.disable-normalization", "-o", self.file)

    @staticmethod
    def netconvert(*arguments: object) -> None:
        command = [
            NETCONVERT,
            "--xml-validation",
            "never",
            "--no-warnings",
            *map(str, arguments),
        ]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)

    def write_osm(self, source: Path, target: Path) -> bool:
        """netconvert reads no PBF, so copy the district's roads as XML. Returns whether it has signals."""
        (west, *_, east), (south, *_, north) = map(sorted, zip(*self.places.values(), strict=True))
        root, nodes, ways, has_signals = xml.Element("osm"), set(), set(), False
        for item in osmium.FileProcessor(str(source)):
            if item.is_node() and west - 1e-3 < item.lon < east + 1e-3 and south - 1e-3 < item.lat < north + 1e-3:
                element = add(root, "node", {"id": item.id, "lon": item.lon, "lat": item.lat})
                nodes.add(item.id)
                has_signals |= item.tags.get("highway") == "traffic_signals"
            elif item.is_way() and item.tags.get("highway", "path") not in NOT_ROADS:
                if len(inside := [node.ref for node in item.nodes if node.ref in nodes]) < 2:
                    continue
                element = add(root, "way", {"id": item.id})
                element.extend(xml.Element("nd", ref=str(node)) for node in inside)
                ways.add(item.id)
            elif item.is_relation() and "restriction" in item.tags and any(m.ref in ways for m in item.members):
                element = add(root, "relation", {"id": item.id})
                for member in item.members:
                    kind = "way" if member.type == "w" else "node"
                    add(element, "member", {"type": kind, "ref": member.ref, "role": member.role})
            else:
                continue
            element.extend(xml.Element("tag", k=tag.k, v=tag.v) for tag in item.tags)
        # Footways that netconvert drops again make it cut its edges wherever a link ends, at gates too.
        for number, link in enumerate(self.links.values(), 10**12):
            stub = add(root, "way", {"id": number})
            stub.extend(xml.Element("nd", ref=link[end]) for end in ("from", "to"))
            add(stub, "tag", {"k": "highway", "v": "footway"})
        root[:] = sorted(root, key=lambda element: ["node", "way", "relation"].index(element.tag))
        xml.ElementTree(root).write(target, encoding="utf-8")
        return has_signals

    def ends(self, arc: Arc) -> tuple[str, str]:
        link = self.links[arc[0]]
        return (link["from"], link["to"]) if arc[1] else (link["to"], link["from"])

    def onward(self, arc: Arc) -> list[Arc]:
        via = self.ends(arc)[1]
        return [onward for onward in self.leaving[via] if (arc[0], via, onward[0]) not in self.banned]

    def length(self, link: str) -> float:
        return float(self.links[link]["length_m"])

    def line(self, arc: Arc) -> list[tuple[float, float]]:
        link = self.links[arc[0]]
        places = [self.places[link["from"]], *link.get("shape", []), self.places[link["to"]]]
        return [self.net.convertLonLat2XY(*place) for place in places][:: 1 if arc[1] else -1]

    @cache  # noqa: B019 (a process has one town)
    def turn(self, arc: Arc, onward: Arc) -> str:
        """A hairpin is a U-turn by way of another link, as round the tip of a traffic island."""
        if onward == (arc[0], not arc[1]):
            return "u_turn"
        (a, b), (c, d) = self.line(arc)[-2:], self.line(onward)[:2]
        bend = math.atan2(d[1] - c[1], d[0] - c[0]) - math.atan2(b[1] - a[1], b[0] - a[0])
        return "hairpin" if math.cos(bend) < math.cos(math.radians(150)) else "turn"

    def chains(self, edges: list[Any], arc: Arc) -> Iterator[list[Any]]:
        """The runs of one way's edges that lead from one end of the arc to the other."""
        start, goal = self.ends(arc)
        for first in (index for index, edge in enumerate(edges) if edge.getFromNode().getID() == start):
            last = next((n for n in range(first, len(edges)) if edges[n].getToNode().getID() == goal), None)
            if last is not None and all(a.getToNode() is b.getFromNode() for a, b in pairwise(edges[first : last + 1])):
                yield edges[first : last + 1]

    def map_steps(self, nodes: xml.Element, edges: xml.Element) -> None:
        """Finds each arc's edges. One that SUMO closes to trucks is opened, and one that it lacks is built."""
        ways = defaultdict(list)  # SUMO calls an edge <way>#<n>, with a minus if it runs against the way
        for edge in sorted(self.net.getEdges(), key=lambda edge: int(edge.getID().partition("#")[2] or 0)):
            ways[edge.getID().partition("#")[0]].append(edge)
        for node, (x, y) in self.points.items():
            if not self.net.hasNode(node):
                add(nodes, "node", {"id": node, "x": x, "y": y})
        for name, link in self.links.items():
            along, against = ways[str(link["osm_way"])], ways[f"-{link['osm_way']}"][::-1]
            for arc in [(name, True)] if link.get("oneway") else [(name, True), (name, False)]:
                found = list(self.chains(along if arc[1] else against, arc))
                found = found or list(self.chains(against if link.get("oneway") else [], arc))  # oneway=-1
                chain = min(found, key=len, default=[])
                self.edges[arc] = [edge.getID() for edge in chain] or [f"added_{name}_{arc[1]}"]
                for edge in (edge for edge in chain if not edge.allows("truck")):
                    self.forbidden[arc,] = f"step closed to trucks ({edge.getType()})"
                    allowed = "truck passenger" if edge.allows("passenger") else "truck"
                    add(edges, "edge", {"id": edge.getID(), "allow": allowed})
                if not chain:
                    self.forbidden[arc,] = "step with no edge"
                    start, goal = self.ends(arc)
                    shape = " ".join(f"{x},{y}" for x, y in self.line(arc))
                    ends = {"id": self.edges[arc][0], "from": start, "to": goal}
                    add(edges, "edge", ends | {"shape": shape, "allow": "truck", "speed": 30 / 3.6})

    def map_turns(self, connections: xml.Element) -> None:
        """Any turn that Dynamix allows may come in a later route, so each gets a connection, for trucks only."""
        own = {edge.getID(): edge for edge in self.net.getEdges()}
        for arc in self.edges:
            self.leaving[self.ends(arc)[0]].append(arc)

        def lane(edge: str) -> int:
            lanes = own[edge].getLanes() if edge in own else []
            return next((index for index, one in enumerate(lanes) if one.allows("truck")), 0)

        def connect(a: str, b: str) -> bool:
            if is_new := a not in own or own.get(b) not in own[a].getAllowedOutgoing("truck"):
                lanes = {"fromLane": lane(a), "toLane": lane(b), "allow": "truck"}
                add(connections, "connection", {"from": a, "to": b} | lanes)
            return is_new

        for arc, edges in self.edges.items():
            for pair in pairwise(edges):
                connect(*pair)
            for onward in self.onward(arc):
                if connect(edges[-1], self.edges[onward][0]) and not {(arc,), (onward,)} & self.forbidden.keys():
                    self.forbidden[arc, onward] = self.turn(arc, onward)
