"""Drives some days of one district in SUMO, and prints a list with each day's figures as JSON."""

import argparse
import asyncio
import json
import random
import signal
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import libsumo

from runner import Json, dynamix

from .cars import Traffic, start_sumo
from .day import HOPELESS_LAG_S, FellBehindError, Fleet
from .judge import judge
from .nearest import NearestTruck
from .town import Town
from .truck import Habits
from .worker import Worker

DAY_S, STARTS_AT_S = 86_400, 8 * 3600
# Refills are listed at 8 minutes and take 10, so there is something to learn.
TRUCKS, TANK_L, HYDRANTS, LISTED_REFILL, REFILL_S, REFILL_AT_HOME_S = 3, 3000, 8, "8m", 600, 1800
BREAK = 'time_zone = "UTC"\nbreaks = ["09:00-09:15"]'


def imported(options: argparse.Namespace, folder: Path) -> Json:
    command = ["import", options.map, *([f"--bbox={options.bbox}"] if options.bbox else [])]
    problem: Json = json.loads(dynamix(*command))
    if not options.shift:
        return problem
    due = {demand["link"] for demand in problem["demands"]}
    nodes = random.Random(1).sample([link["from"] for link in problem["links"] if link["id"] in due], HYDRANTS)
    places = {node["id"]: f"{node['lon']},{node['lat']}" for node in problem["nodes"]}
    rows = [f"h{number},{places[node]}" for number, node in enumerate([problem["depots"][0]["node"], *nodes])]
    (folder / "hydrants.csv").write_text("\n".join(["id,lon,lat", *rows]))
    (folder / "trucks.csv").write_text("\n".join(["id,tank_l", *(f"t{n + 1},{TANK_L}" for n in range(TRUCKS))]))
    lists = ["--trucks", folder / "trucks.csv", "--water-points", folder / "hydrants.csv", "--fill-time", LISTED_REFILL]
    with_refills: Json = json.loads(dynamix(*command, *lists))
    return with_refills


async def run(options: argparse.Namespace, folder: Path, cleanup: ExitStack) -> list[Json]:
    town = Town(imported(options, folder), options.map)
    if options.days == 0:
        return []
    start_sumo(town, options.seed, folder, cleanup)
    traffic = Traffic(town, options.cars, random.Random(options.seed))
    settings = "\n".join([BREAK] * options.shift + options.setting)
    worker = Worker(town.problem, settings, options.speed, folder, cleanup)
    habits = Habits(options.u_turn, REFILL_S if options.shift else REFILL_AT_HOME_S, not options.no_spray_signal)
    fleet, days, tomorrow = Fleet(town, traffic, worker, habits, options.seed), [], time.time() // DAY_S + 1
    await worker.connect(fleet.deliver)
    for second in range(600 if traffic.wanted else 0):  # the streets are full before the trucks set out
        traffic.tick(second)
        libsumo.simulationStep()
    for number in range(options.days):
        worker.start(at=(tomorrow + number) * DAY_S + STARTS_AT_S)
        if number > 0:
            await worker.start_cycle()
        day = await fleet.work(
            number, options.alerts, options.window * 60, NearestTruck(town) if options.nearest else None
        )
        days.append(judge(day, town))
    await worker.broker.close()
    if options.log:
        options.log.write_bytes((folder / "log").read_bytes())
    return days


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("map", type=Path, help="an .osm.pbf file")
    parser.add_argument("--bbox", help="west,south,east,north")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--days", type=int, default=2, help="with 0, it only builds SUMO's network")
    parser.add_argument("--cars", type=float, default=0, help="under way for each km of street; 4 is busy")
    parser.add_argument("--alerts", type=int, default=8, help="in a day")
    parser.add_argument("--window", type=int, default=15, help="of each alert, in minutes")
    parser.add_argument("--u-turn", type=float, default=40, help="the seconds that a truck stands to turn round")
    parser.add_argument("--shift", action="store_true", help="three small trucks, hydrants and a break")
    parser.add_argument("--nearest", action="store_true", help="send the nearest truck in place of re-planning")
    parser.add_argument("--no-spray-signal", action="store_true", help="leave `spraying` out of the fixes")
    parser.add_argument("--setting", action="append", default=[], help="a line for [[fleet]]; repeat for more")
    parser.add_argument("--speed", type=float, default=80, help="of the clock; lower it if `lag_s` is over 15")
    parser.add_argument("--log", type=Path, help="where to keep the worker's log")
    options = parser.parse_args()
    if options.nearest and (options.shift or options.days > 1):
        parser.error("--nearest knows neither refills nor a second day; give --days 1, and no --shift")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the broker and the worker end too
    with tempfile.TemporaryDirectory() as folder, ExitStack() as cleanup:
        try:
            days = asyncio.run(run(options, Path(folder), cleanup))
        except FellBehindError:
            days = [{"lag_s": HOPELESS_LAG_S}]
        print(json.dumps(days))


main()
