"""One day: SUMO in step with the worker's clock, with alerts at random times and places."""

import asyncio
import random
from collections import deque
from dataclasses import dataclass, field
from typing import Any

import libsumo
from sumolib.geomhelper import distancePointToPolygon

from runner import Json

from .cars import Traffic
from .nearest import NearestTruck
from .route import Route
from .town import Town
from .truck import FIX_EVERY_S, Habits, Log, Truck
from .worker import Worker

ALERT_RADIUS_M, LONGEST_DAY_S = 100, 8 * 3600
HOPELESS_LAG_S = 120


class FellBehindError(Exception):
    """SUMO is so far behind the worker's clock that the rest of the run would be of no use."""


@dataclass
class Alert:
    id: str
    raised: float
    due: float
    place: tuple[float, float]
    links: list[str]


@dataclass
class Day:
    """What is kept of it for the judge."""

    logs: list[Log]
    alerts: list[Alert]
    is_finished: bool
    lags: list[float] = field(default_factory=list)
    # The worker's side, unless the yardstick dispatched.
    outcomes: dict[str, Any] = field(default_factory=dict)
    record: list[Any] = field(default_factory=list)
    status: Any = None


class Fleet:
    def __init__(self, town: Town, traffic: Traffic, worker: Worker, habits: Habits, seed: int) -> None:
        self.town, self.traffic, self.worker, self.habits, self.seed = town, traffic, worker, habits, seed
        self.trucks: dict[str, Truck] = {}

    def deliver(self, name: str, route: Route) -> None:
        if name not in self.trucks:
            problem, dice = self.town.problem, random.Random(f"{self.seed} {name}")
            tank = next((t["tank_l"] for t in problem.get("trucks", []) if t["id"] == name), problem["rules"]["tank_l"])
            self.trucks[name] = Truck(name, self.town, self.habits, tank, tank, self.town.points[self.town.depot], dice)
        self.trucks[name].inbox.append(route)

    def draw_alerts(self, number: int, count: int, window_s: float, began: float) -> list[Alert]:
        """Over four fifths of the time that the streets alone would take, so that they depend on the seed alone."""
        town, dice = self.town, random.Random(f"{self.seed} {number}")
        due, alerts = [town.links[demand["link"]] for demand in town.problem["demands"]], []
        span = 0.8 * sum(link["length_m"] for link in due) / len(self.trucks) / (8.5 / 3.6)
        for index, link in enumerate(dice.choices(due, k=count)):
            place = dice.choice([town.places[link["from"]], *link.get("shape", [])])
            point, raised = town.net.convertLonLat2XY(*place), began + span * (index + dice.random()) / count
            near = [
                one["id"]
                for one in due
                if distancePointToPolygon(point, town.line((one["id"], True))) <= ALERT_RADIUS_M
            ]
            alerts.append(Alert(f"d{number}a{index}", raised, raised + window_s, place, near))
        return alerts

    async def wait_for_routes(self) -> float:
        for _ in range(20_000):
            if any(route.steps for truck in self.trucks.values() for route in truck.inbox):
                began = self.worker.clock()
                await asyncio.sleep(0.03)  # for the other trucks' routes
                return began
            await asyncio.sleep(0.003)
        raise TimeoutError(f"the worker sent no route:\n{(self.worker.cluster.folder / 'log').read_text()}")

    async def work(self, number: int, count: int, window_s: float, yardstick: NearestTruck | None) -> Day:
        """With a yardstick, the worker only makes the first routes."""
        worker, began = self.worker, await self.wait_for_routes()
        if yardstick:
            worker.stop()
        alerts = self.draw_alerts(number, count, window_s, began)
        waiting, lags, last_busy = deque(alerts), [], 0
        for second in range(LONGEST_DAY_S):
            now = began + second
            if not yardstick:
                await asyncio.sleep(max((now - worker.clock()) / worker.speed, 1e-4))
                lags.append(worker.clock() - now)
                if lags[-1] > HOPELESS_LAG_S:
                    raise FellBehindError
            self.traffic.tick(second)
            libsumo.simulationStep()
            for index, truck in enumerate(list(self.trucks.values())):
                truck.tick(now)
                if (second + index) % FIX_EVERY_S == 0 and not yardstick:
                    await worker.send(f"gps.{truck.id}", truck.fix(now))
            while waiting and waiting[0].raised <= now:
                await self.raise_alert(waiting.popleft(), yardstick, now)
            if waiting or any(truck.steps or truck.inbox for truck in self.trucks.values()):
                last_busy = second
            elif second > last_busy + 300:  # long enough for the worker to plan what was left over
                break
        day = Day([t.log for t in self.trucks.values()], alerts, not any(t.steps for t in self.trucks.values()), lags)
        for truck in self.trucks.values():
            truck.log = Log()
        if not yardstick:
            day.outcomes, day.record, day.status = worker.outcomes, await worker.record(), await worker.status()
        return day

    async def raise_alert(self, alert: Alert, yardstick: NearestTruck | None, now: float) -> None:
        if yardstick:
            return yardstick.answer(alert.links, list(self.trucks.values()), now)
        message: Json = {"id": alert.id, "lon": alert.place[0], "lat": alert.place[1], "radius_m": ALERT_RADIUS_M}
        await self.worker.send("alert", message | {"window": f"{round(alert.due - alert.raised)}s"})
