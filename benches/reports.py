"""A month's report for a fleet of 50 trucks: its time and memory, and the alerts that come meanwhile."""

import asyncio
import importlib
import json
import math
import random
import re
import subprocess
import sys
import tempfile
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta
from importlib.resources import files
from pathlib import Path
from typing import Any

import nats
from grpc_tools import protoc

from cluster import Cluster, until
from runner import BINARY, Json, dynamix, read
from tables import WORK, publish, table

FIRST, DAYS, CYCLES, TRUCKS = date(2026, 1, 1), 31, 3, 50
# About what the worker writes at once for such a fleet.
BATCH = 8


def messages() -> Any:
    proto, generated = Path(__file__).parent.parent / "proto", WORK / "proto"
    generated.mkdir(parents=True, exist_ok=True)
    includes = [f"-I{proto}", f"-I{files('grpc_tools') / '_proto'}"]
    protoc.main(["protoc", *includes, f"--python_out={generated}", *map(str, proto.rglob("*.proto"))])
    sys.path.insert(0, str(generated))
    return importlib.import_module("dynamix.v1.status_pb2")


def polyline(places: list[list[float]]) -> str:
    text, last = "", [0, 0]
    for lon, lat in places:
        point = [round(lat * 1e5), round(lon * 1e5)]
        for step in (new - old for new, old in zip(point, last, strict=True)):
            value = ~(step << 1) if step < 0 else step << 1
            while value >= 32:
                text, value = text + chr((value & 31 | 32) + 63), value >> 5
            text += chr(value + 63)
        last = point
    return text


async def fill(url: str, problem: Json) -> tuple[int, int]:
    """Writes a made-up month on the problem's streets. Returns the stream's entries and bytes."""
    v1, draw, broker, count = messages(), random.Random(1), await nats.connect(url), 0
    nodes = {node["id"]: [node["lon"], node["lat"]] for node in problem["nodes"]}
    links, streets = {link["id"]: link for link in problem["links"]}, []
    for link in (links[demand["link"]] for demand in problem["demands"]):
        line = polyline([nodes[link["from"]], *link.get("shape", []), nodes[link["to"]]])
        streets.append({"link": link["id"], "name": link.get("name", ""), "length_m": link["length_m"], "line": line})
    for number in range(DAYS * CYCLES):
        day = FIRST + timedelta(number // CYCLES)
        start = int(datetime(day.year, day.month, day.day, 5 + 6 * (number % CYCLES), tzinfo=UTC).timestamp())
        entries = [v1.RecordEntry(time={"seconds": start}, cycle_start={})]
        for index, street in enumerate(streets):
            truck, time = index * TRUCKS // len(streets), {"seconds": start + draw.randrange(18_000)}
            common = {"time": time, "cycle": number + 1, "plate": f"川A{10000 + truck}"}
            made = street | {"truck": f"t{truck}", "time": time, "confirmed": truck % 3 > 0, "forward": True}
            done = {"pass": made, "water_l": street["length_m"] / 2, "speed_kmh": round(draw.gauss(12, 3.5), 1)}
            missed = {"miss": street | {"reason": "STREET_STATUS_NO_TIME"}}
            entries.append(v1.RecordEntry(**common, **(missed if draw.random() < 0.03 else done), asked_by=1))
            if index % 30 == 0:
                entries.append(v1.RecordEntry(**common, refill={"truck": f"t{truck}"}, water_l=7000))
        for truck in range(TRUCKS):
            for quarter in range(1, 21):
                end = start + 900 * quarter
                stops = [{"time": {"seconds": end - 700}, "until": {"seconds": end}}] * (quarter % 10 == 0)
                activity = {"truck": f"t{truck}", "driven_m": 3000, "sprayed_m": 1500, "out_s": 900, "stops": stops}
                entries.append(v1.RecordEntry(time={"seconds": end}, cycle=number + 1, activity=activity))
        for first in range(0, len(entries), BATCH):
            batch = v1.RecordBatch(format=1, entries=entries[first : first + BATCH])
            await broker.jetstream().publish(f"dynamix.f.store.record.{day}", batch.SerializeToString())
        count += len(entries)
    size = (await broker.jetstream().stream_info("DYNAMIX_f_RECORD")).state.bytes
    await broker.close()
    return count, size


def download(url: str) -> int:
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=300) as answer:
        return len(answer.read())


def slowest_alert(cluster: Cluster, links: list[str]) -> float:
    answers = [dynamix("alert", "--config", cluster.config, "--link", link) for link in links]
    return max(int(re.findall(r"answered in (\d+) ms", answer)[0]) for answer in answers) / 1000


def month(path: Path) -> None:
    problem, last, rows = read(path), FIRST + timedelta(DAYS - 1), []
    links = [demand["link"] for demand in random.Random(1).sample(problem["demands"], 20)]
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor() as pool:
        settings = (
            f'[planning]\nplan_deadline = "5s"\n[[fleet]]\nid = "f"\nproblem = {json.dumps(str(path.resolve()))}\n'
        )
        with Cluster(Path(folder), settings) as cluster:
            worker = cluster.worker()
            until(lambda: worker.metric("dynamix_plans_total"))
            # The worker's own entries must be out, for it takes any other writer for a rival.
            dynamix("report", "--config", cluster.config, "--format=csv")
            worker.process.terminate()
            worker.process.wait()
            entries, size = asyncio.run(fill(cluster.url, problem))
            worker = cluster.worker()
            until(lambda: not cluster.ask("status").get("planning"))
            quiet = slowest_alert(cluster, links[:4])
            for number, kind in enumerate(["html", "csv", "xlsx", "geojson"], 1):
                output = Path(folder) / f"report.{kind}"
                command = [
                    BINARY,
                    "report",
                    "--config",
                    cluster.config,
                    f"--from={FIRST}",
                    f"--to={last}",
                    "-o",
                    output,
                ]
                done = subprocess.run(
                    ["time", "--format=%e %M", *map(str, command)], capture_output=True, text=True, check=True
                )
                seconds, kilobytes = map(float, done.stderr.split()[-2:])
                url, busy = f"{worker.url}/api/fleets/f/report?from={FIRST}&to={last}&format={kind}", 0.0
                for link in links[4 * number : 4 * number + 4]:
                    downloading = pool.submit(download, url)
                    busy = max(busy, slowest_alert(cluster, [link]))
                    downloading.result()
                file = f"{math.ceil(output.stat().st_size / 1e6)} MB"
                rows.append([kind, f"{seconds:.1f} s", f"{kilobytes / 1024:.0f} MB", file, f"{busy:.2f} s"])
    header = ["format", "time", "memory", "file", "slowest alert during a download"]
    summary = (
        f"The month has {entries:,} entries in {size / 2**20:.0f} MiB. "
        f"With no download, the slowest alert took {quiet:.2f} s."
    )
    publish("reports", f"{table(header, rows)}\n\n{summary}")
