"""How long `import` takes over a long list of streets."""

import csv
import json
import random
import re
import subprocess
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from statistics import median

from runner import BINARY, Json, dynamix
from tables import WORK, show, table

ROWS = 100_000


def crossings(problem: Json) -> dict[str, list[str]]:
    """For each street, those that it meets."""
    at_node: dict[str, set[str]] = defaultdict(set)
    for link in (link for link in problem["links"] if "name" in link):
        for end in ("from", "to"):
            at_node[link[end]].add(link["name"])
    met: dict[str, set[str]] = defaultdict(set)
    for names in at_node.values():
        for name in names:
            met[name] |= names - {name}
    return {name: sorted(others) for name, others in sorted(met.items()) if len(others) > 1}


def timed_import(extract: Path, rows: list[list[str]]) -> tuple[float, int]:
    """The median wall time of three runs, and how many rows match."""
    path, seconds = WORK / "streets.csv", []
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([["street", "from", "to", "side", "days"], *rows])
    for _ in range(3):
        began = time.perf_counter()
        done = subprocess.run([BINARY, "import", extract, "--streets", path], capture_output=True, check=False)
        seconds.append(time.perf_counter() - began)
    matched = re.search(rf"(\d+) of {len(rows)} rows match", done.stderr.decode())
    if matched is None:
        raise RuntimeError(done.stderr.decode())
    return median(seconds), int(matched[1])


def long_lists(data: Path) -> None:
    extract, draw = data / "maps/milan.osm.pbf", random.Random(1)
    WORK.mkdir(parents=True, exist_ok=True)
    met = crossings(json.loads(dynamix("import", extract)))
    names = list(met)

    def block() -> list[str]:
        street = draw.choice(names)
        return [street, *draw.sample(met[street], 2), draw.choice(["N", "E", "odd", "both"])]

    def shortened(name: str) -> str:
        words = name.upper().split()
        return " ".join([words[0], *words[1:][-1:]])

    def misspelt(name: str) -> str:
        return name + "".join(draw.choices("qxzjw", k=4))

    kinds: dict[str, Callable[[], list[str]]] = {
        "whole streets": lambda: [draw.choice(names), "", "", ""],
        "blocks and sides": block,
        "the same, with first names dropped": lambda: [shortened(cell) for cell in block()],
        "blocks between streets drawn at random": lambda: [*draw.sample(names, 3), ""],
        "misspelt names": lambda: [misspelt(draw.choice(names)), "", "", ""],
    }
    results = []
    for kind, row in kinds.items():
        seconds, matched = timed_import(extract, [[*row(), draw.choice(["Mon", "Tue-Fri"])] for _ in range(ROWS)])
        results.append([kind, f"{matched:,}", f"{seconds:.1f} s"])
    show("lists", table([f"{ROWS:,} rows of", "Match", "Time"], results))
