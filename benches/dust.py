"""The rule for dust on a year of Beijing's readings, and alerts among a thousand HJ 212 stations."""

import asyncio
import csv
import gzip
import io
import random
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import groupby
from pathlib import Path
from statistics import median

import replanning
from cluster import Cluster, free_port, until
from runner import dynamix, read
from tables import percent, publish, table

HOUR = timedelta(hours=1)
TUNING_MONTHS = {3, 5, 7, 9}
HELD_BACK_MONTHS = {4, 6, 8, 10}
ALL_MONTHS = TUNING_MONTHS | HELD_BACK_MONTHS
STATIONS = 1000
LOAD_S = 300


@dataclass(frozen=True)
class Score:
    alerts: int
    in_haze: int
    episodes: int
    found: int


class Beijing:
    """The definitions of a haze and of a local episode, which use the readings alone and no part of the rule."""

    def __init__(self, data: Path) -> None:
        self.path = data / "field/cities/beijing-pm-2015.csv.gz"
        pm10: dict[datetime, dict[str, float]] = defaultdict(dict)
        pm25: dict[datetime, list[float]] = defaultdict(list)
        with gzip.open(self.path, "rt") as file:
            for row in csv.DictReader(file):
                hour = datetime.fromisoformat(row["time"])
                if row["pm10"]:
                    pm10[hour][row["station"]] = float(row["pm10"])
                    pm25[hour] += [float(row["pm25"])] if row["pm25"] else []
        usual = {hour: median(stations.values()) for hour, stations in pm10.items()}
        self.hazy = {hour for hour in pm10 if usual[hour] >= 150 or median(pm25[hour] or [0]) >= 75}
        local = sorted(
            (station, hour)
            for hour, stations in pm10.items()
            for station, value in stations.items()
            if len(stations) >= 6 and value >= max(150, 2 * usual[hour])
        )
        # Consecutive hours of one station are the same distance from their place in the list.
        runs = groupby(enumerate(local), lambda item: (item[1][0], item[1][1] - item[0] * HOUR))
        spans = [(station, [hour for _, (_, hour) in run]) for (station, _), run in runs]
        self.episodes = [(station, hours[0], hours[-1]) for station, hours in spans if len(hours) >= 2]

    def score(self, months: set[int], *flags: str) -> Score:
        rows = [row for row in csv.DictReader(io.StringIO(dynamix("dust", self.path, *flags))) if row["sensor"]]
        end = "9999-01-01T00:00+08:00"
        moment = datetime.fromisoformat
        alerts = [(row["sensor"], moment(row["time"]), moment(row["until"] or end)) for row in rows]
        began = [start for _, start, _ in alerts if start.month in months]
        episodes = [episode for episode in self.episodes if episode[1].month in months]
        found = sum(
            any(sensor == station and start <= last + HOUR and over > first for sensor, start, over in alerts)
            for station, first, last in episodes
        )
        return Score(len(began), sum(start in self.hazy for start in began), len(episodes), found)


def dust_or_haze(data: Path) -> None:
    beijing, rows = Beijing(data), []
    for name, months in (("tuned on", TUNING_MONTHS), ("the others", HELD_BACK_MONTHS), ("all", ALL_MONTHS)):
        before, after = beijing.score(months, "--absolute"), beijing.score(months)
        hazes = f"{before.in_haze} to {after.in_haze} ({percent(1 - after.in_haze / before.in_haze, 0)} fewer)"
        found = f"{after.found} of {after.episodes} ({percent(after.found / after.episodes, 0)})"
        rows.append([name, f"{before.alerts} to {after.alerts}", hazes, found])
    publish("haze", table(["months", "alerts", "alerts in a haze", "local episodes found"], rows))


def framed(segment: str) -> bytes:
    register = 0xFFFF
    for byte in segment.encode():
        register = register >> 8 ^ byte
        for _ in range(8):
            register = register >> 1 ^ 0xA001 if register & 1 else register >> 1
    return f"##{len(segment):04}{segment}{register:04X}\r\n".encode()


async def station(number: int, port: int) -> None:
    """Sends the last two hours, so that the worker's state is full, and then reports once a minute."""
    rng = random.Random(number)
    await asyncio.sleep(rng.uniform(0, 30))
    reader, writer = await asyncio.open_connection("127.0.0.1", port)

    async def report(minutes_ago: int) -> None:
        time = datetime.now(UTC) - timedelta(minutes=minutes_ago)
        readings = f"DataTime={time:%Y%m%d%H%M%S};a34002-Rtd={rng.uniform(40, 90):.1f};a34004-Rtd=30"
        writer.write(framed(f"QN=1;ST=39;CN=2011;PW=1;MN=s{number};Flag=5;CP=&&{readings}&&"))
        if b"CN=9014" not in await asyncio.wait_for(reader.readline(), 30):
            raise RuntimeError(f"station {number} got no answer")

    for minutes_ago in [*range(120, 15, -5), *range(15, -1, -1)]:
        await report(minutes_ago)
    await asyncio.sleep(rng.uniform(0, 60))
    for _ in range(LOAD_S // 60):
        await report(0)
        await asyncio.sleep(60)
    writer.close()


async def stations(count: int, port: int) -> None:
    await asyncio.gather(*(station(number, port) for number in range(count)))


def among_stations(data: Path) -> None:
    problem, rows = replanning.district(data, 0), []
    place = read(problem)["nodes"][0]
    for count in (0, STATIONS):
        port = free_port()
        settings = f"""[planning]\nplan_deadline = "10s"\n[[fleet]]\nid = "f0"\nproblem = "{problem}"
            sensors = "sensors.csv"\n[[fleet.source]]\nname = "sites"\npreset = "hj212"\nlisten = "127.0.0.1:{port}"
        """
        with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor() as pool:
            registry = "".join(f"s{number},{place['lon']},{place['lat']}\n" for number in range(max(1, count)))
            (Path(folder) / "sensors.csv").write_text(f"id,lon,lat\n{registry}")
            with Cluster(Path(folder), settings) as cluster:
                worker = cluster.worker()
                reporting = pool.submit(asyncio.run, stations(count, port))
                until(lambda: worker.metric("dynamix_plans_total"))  # noqa: B023
                until(lambda: worker.metric('dynamix_sensors{fleet="f0",condition="ok"}') >= count, 120)  # noqa: B023
                load = [f"--duration={LOAD_S}s", "--alert-every=2s", "--steady"]
                rows.append(replanning.row(f"{count:,} stations", cluster, worker, *load))
                reporting.result()
    publish("stations", table(replanning.HEADER, rows))
