"""Measures the planner, and writes the tables and plots of docs/benchmarks.md."""

import argparse
from pathlib import Path

import areas
import dynamic
import instances
import lists
import paper
import quality
import records
import shifts

PARTS = [
    "targets",
    "records",
    "refills",
    "areas",
    "scale",
    "lists",
    "paper",
    "sensitivity",
    "pyvrp",
    "dynamic",
    "dynamic-pyvrp",
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that docs/benchmarks.md describes")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--peer-instances", type=int, default=4, help="how many of each set PyVRP is run on")
    options = parser.parse_args()
    sets = instances.collect(options.data)
    parts = {
        "targets": lambda: quality.targets(sets),
        "records": lambda: records.against_published(options.data, sets["hefei-beijing"] + sets["kw"]),
        "refills": lambda: shifts.with_refills(options.data),
        "areas": lambda: areas.trade_off(options.data),
        "scale": lambda: quality.scale(options.data),
        "lists": lambda: lists.long_lists(options.data),
        "paper": lambda: paper.comparison(sets["scenarios"]),
        "sensitivity": lambda: paper.sensitivity(options.data),
        "pyvrp": lambda: quality.against_pyvrp(sets, options.peer_instances),
        "dynamic": lambda: dynamic.published_states(options.data),
        "dynamic-pyvrp": lambda: dynamic.against_pyvrp(sets["scenarios"]),
    }
    for part in options.only:
        parts[part]()


if __name__ == "__main__":
    main()
