"""Measures the tracking and the worker, and writes those tables of docs/benchmarks.md. Linux only."""

import argparse
import csv
import json
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import areas
import desk
import districts
import dust
import replanning
import reports
from alerts import TIMINGS, big_replans, fleets, timings
from cluster import Cluster, until
from districts import imported
from five_days import five_days
from runner import BINARY, dynamix, measure, read, write
from tables import WORK, percent, publish, table
from year import year


def proof(data: Path) -> None:
    maps, rows = districts.for_tracking(data), []
    equipment = {"spray signal": [], "gauge": ["--no-signal", "--gauge"], "neither": ["--no-signal"]}
    cases = [
        ("careless", "spray signal", [(1, 8, 0), (5, 8, 0), (5, 8, 60), (10, 8, 0), (30, 15, 0), (30, 15, 60)]),
        ("cheating", "spray signal", [(5, 8, 0), (5, 8, 60), (30, 15, 0)]),
        ("faithful", "spray signal", [(5, 8, 0), (30, 15, 0)]),
        ("careless", "gauge", [(5, 8, 0), (10, 8, 0), (30, 15, 0)]),
        ("careless", "neither", [(5, 8, 0), (30, 15, 0)]),
    ]
    for drivers, fitted, trackers in cases:
        for interval, noise, drift in trackers:
            fixes = f"{interval} s, {noise} m" + (", drifting" if drift else "")
            flags = [f"--interval={interval}", f"--noise={noise}", f"--drift={drift}"]
            flags += [f"--drivers={drivers}", *equipment[fitted]]
            figures = measure("proof", *maps.values(), "--shifts=6", *flags)
            pooled = {key: percent(share) for key, share in figures["all"].items()}
            worst = {key: percent(max(own[key] for own in figures["each"])) for key in pooled}
            errors = [f"{pooled[key]} ({worst[key]})" for key in ("falsely_credited", "missed")]
            others = [pooled["credited_with_a_dry_part"], pooled["unproved"]]
            rows.append([drivers, fitted, fixes, pooled["left_dry"], *errors, *others])
    errors = ["falsely credited", "sprayed but not credited", "credited with a dry part", "unproved"]
    publish("proof", table(["drivers", "truck has", "fixes", "left dry", *errors], rows))


def ways_in_common(data: Path) -> dict[str, float]:
    """For each San Francisco track, the ways in both our answer and the expected one, of those in either."""
    problem = imported(data / "traces/san-francisco.osm.pbf")
    expected: dict[str, set[str]] = {}
    with (data / "traces/sf-expected-routes.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            expected.setdefault(row["trace"].removesuffix(".gpx"), set()).add(row["way_id"])
    shares = {}
    for name, ways in expected.items():
        links = json.loads(dynamix("match", problem, data / f"traces/{name}.gpx"))["links"]
        found = {link["link"].split("-")[0] for link in links}
        shares[name] = len(found & ways) / len(found | ways)
    return shares


def taxis(data: Path, datum: str) -> str:
    command = ["match", imported(data / "maps/chengdu-city.osm.pbf"), data / "traces/chengdu-taxi-gcj02.csv"]
    done = subprocess.run([BINARY, *map(str, command), "--datum", datum], capture_output=True, text=True, check=True)
    return "; ".join(line for line in done.stderr.splitlines() if not line.startswith(("Dropped", "Track")))


def traces(data: Path) -> None:
    rows = [[name, f"{percent(share, 0)} of ways in common"] for name, share in ways_in_common(data).items()]
    rows += [[f"Chengdu taxis as {datum}", taxis(data, datum)] for datum in ("gcj02", "wgs84")]
    publish("traces", table(["track", "result"], rows))


def calm(data: Path) -> None:
    problems = {name: write(WORK / f"calm-{name}.json", areas.district(data, name)) for name in ("Porto", "Chengdu")}
    rows = []
    for name, path in ({"plan-medium": data / "scenarios/plan-medium.json"} | problems).items():
        for window in (1800, 900):
            figures = measure("calm", path, f"--window={window}", "--shifts=20")
            small, every = figures["small_alerts"], figures["all_alerts"]
            shares = [f"{percent(kind['two_routes_at_most'], 0)} of {kind['count']}" for kind in (small, every)]
            rows.append([name, f"{window // 60} min", *shares, f"{small['moved']:.1f}", percent(figures["on_time"], 1)])
    header = [
        "problem",
        "window",
        "small alerts with at most two new routes",
        "all alerts",
        "links moved by a small one",
    ]
    publish("calm", table([*header, "begun in their window"], rows))


def throughput(data: Path) -> None:
    """The clock runs fast, so that 32 trucks send as much as a thousand times as many would."""
    settings = fleets([data / "scenarios/plan-city.json"], speed=150)
    with (
        tempfile.TemporaryDirectory() as folder,
        Cluster(Path(folder), settings) as cluster,
        ThreadPoolExecutor() as pool,
    ):
        worker = cluster.worker()
        load = pool.submit(measure, "load", cluster.config, "--duration=14s", "--alert-every=2s", "--interval=0.22")
        until(lambda: worker.metric("dynamix_positions_total"))
        before, began, lag = worker.metric("dynamix_positions_total"), time.monotonic(), 0.0
        while time.monotonic() - began < 12:
            time.sleep(0.5)
            lag = max(lag, worker.metric("dynamix_consumer_lag_messages"))
        rate = (worker.metric("dynamix_positions_total") - before) / (time.monotonic() - began)
        row = [
            f"{rate:,.0f}",
            f"{lag:,.0f}",
            f"{worker.metric('dynamix_rejections_total'):.0f}",
            *timings(load.result()),
        ]
    publish("throughput", table(["positions a second", "largest lag", "rejected", *TIMINGS], [row]))


def many_fleets(data: Path) -> None:
    problem = read(data / "scenarios/plan-large.json")
    settings = fleets([write(WORK / "twenty-trucks.json", problem | {"rules": {"tank_l": 1570}})] * 50, planning="")
    with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder), settings) as cluster:
        first, second = cluster.worker(), cluster.worker()
        until(lambda: second.metric("dynamix_lease_held") == 25)
        load = measure("load", cluster.config, "--duration=30s", "--alert-every=15s")
        memory = " and ".join(f"{worker.peak_megabytes():.0f}" for worker in (first, second))
        first.process.kill()
        began = time.monotonic()
        until(lambda: second.metric("dynamix_fleet_served") == 50)
        row = [*timings(load), f"{memory} MB", f"{time.monotonic() - began:.1f} s"]
    publish("fleets", table([*TIMINGS, "memory", "takeover of 25 fleets"], [row]))


def track_cost(data: Path) -> None:
    """The size of the broker's stream after 24 hours, in which the district is sprayed once."""
    rows = []
    for trackers, flags in (("tidy", []), ("unruly", ["--unruly"])):
        with replanning.planned([replanning.district(data, 0)], 600, "2s") as (cluster, worker):
            cluster.start(BINARY, "simulate", "--config", cluster.config, *flags)
            time.sleep(86_400 / 600)
            trucks = len(cluster.ask("status")["trucks"])
            fixes = worker.metric("dynamix_positions_total")
            size = cluster.stream_bytes("DYNAMIX_f0_TRACKS")
        rows.append([trackers, f"{fixes / trucks:,.0f}", f"{size / fixes:.1f}", f"{size / trucks / 1000:.0f} kB"])
    publish("track-cost", table(["trackers", "fixes of a truck", "bytes a fix", "a truck and day"], rows))


def square_of_milan(data: Path, streets: int, trucks: int) -> Path:
    """A square of Milan with about this many streets due."""
    problem = districts.cut(data / "maps/milan.osm.pbf", (9.19, 45.475), streets, trucks, 3)
    return write(WORK / f"milan-{streets}.json", problem)


def report(data: Path) -> None:
    reports.month(square_of_milan(data, 5800, reports.TRUCKS))


def smoothness(data: Path) -> None:
    desk.frames(square_of_milan(data, 4000, 30))


PARTS = [
    proof,
    traces,
    calm,
    five_days,
    year,
    replanning.in_districts,
    replanning.in_a_city,
    replanning.after_closures,
    replanning.of_three_kinds,
    replanning.quick_against_long,
    replanning.during_a_cycle,
    replanning.storm_during_a_cycle,
    replanning.when_idle,
    dust.dust_or_haze,
    dust.among_stations,
    throughput,
    many_fleets,
    big_replans,
    track_cost,
    report,
    smoothness,
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that docs/benchmarks.md describes")
    parser.add_argument("--only", nargs="+", choices=[part.__name__ for part in PARTS])
    options = parser.parse_args()
    for part in PARTS:
        if options.only is None or part.__name__ in options.only:
            part(options.data.resolve())


if __name__ == "__main__":
    main()
