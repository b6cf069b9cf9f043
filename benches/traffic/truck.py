"""A driver with a terminal and a tracker. Nothing here knows the worker's travel times."""

import math
import random
from collections import defaultdict, deque
from dataclasses import dataclass, field
from datetime import UTC, datetime

import libsumo

from runner import Json

from .cars import TOP_MS
from .route import Route, Step
from .town import Town

SPRAY_MS, BRAKE_MS2, STUCK_S = 10 / 3.6, 1.0, 150
FIX_EVERY_S, NOISE_M, NOISE_MEMORY_S = 5, 5.0, 60
NEAR_STEPS = 10  # how far ahead a driver looks, to brake or to find a new route's start


def rfc3339(moment: float) -> str:
    return datetime.fromtimestamp(moment, UTC).isoformat()


@dataclass(frozen=True)
class Habits:
    """What really happens, whatever the problem file says."""

    u_turn_s: float
    refill_s: float
    has_spray_signal: bool


@dataclass
class Spraying:
    """One real pass over a link with the valve open."""

    link: str
    began: float
    ended: float = math.inf
    share: float = 1.0


@dataclass
class Log:
    """One truck's day."""

    routes: list[Route] = field(default_factory=list)
    # For each trip, its steps with when they were entered.
    trips: list[list[tuple[Step, float]]] = field(default_factory=list)
    sprayings: list[Spraying] = field(default_factory=list)
    tally: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))


@dataclass
class Truck:
    """It is in SUMO only while it drives. For a refill or a pause it pulls over, and the traffic goes by."""

    id: str
    town: Town
    habits: Habits
    tank: float
    water: float
    place: tuple[float, float]
    dice: random.Random
    log: Log = field(default_factory=Log)
    inbox: deque[Route] = field(default_factory=deque)
    route: Route | None = None
    steps: list[Step] = field(default_factory=list)  # the present trip, driven and ahead
    at: int = -1  # the step that it is on
    owners: list[int] = field(default_factory=list)  # the step of each of the trip's edges
    edges: list[str] = field(default_factory=list)
    first_edge: int = 0  # the one at which SUMO's own route begins
    position: float = 0.0  # along that edge, when it pulled over
    state: str = "parked"  # or "leaving", while it waits for a gap, "driving" or "aside"
    valve: bool = False
    noise: complex = 0j
    speed: float = 0.0
    heading: float = 0.0
    odometer: float = 0.0
    sprayed_m: float = 0.0  # of the step that it is on
    turning_until: float = 0.0
    filling_until: float = 0.0
    last_moved: float = 0.0
    came_home: float = -math.inf

    def tick(self, now: float) -> None:
        if self.state == "leaving" and libsumo.vehicle.getRoadID(self.id):
            self.state = "driving"
        self.log.tally["out_s"] += self.state != "parked"
        if self.state == "driving":
            self.drive(now)
        self.read_inbox(now)
        if self.state == "parked" and self.steps and self.steps[0].time <= now and self.stands_until(now) <= now:
            self.water = min(self.tank, self.water + self.tank * (now - self.came_home) / self.habits.refill_s)
            self.at, self.first_edge, self.position = -1, 0, 0.0
            self.lay_out(self.steps)
            self.log.trips.append([])
            self.join_traffic(now)
        elif self.state == "aside" and self.stands_until(now) <= now:
            self.join_traffic(now)

    def read_inbox(self, now: float) -> None:
        while self.inbox and self.state != "leaving":
            route = self.inbox.popleft()
            # The worker may take a truck for home a little early; its next trip must wait until it is.
            is_next_trip = self.state == "driving" and route.steps and route.steps[0].time > now + 300
            if is_next_trip and not self.inbox:
                self.inbox.append(route)
                break
            if route.version > self.version() and not is_next_trip:
                self.route = route
                self.log.routes.append(route)
                self.log.tally[self.take(route.steps)] += 1

    def version(self) -> int:
        return self.route.version if self.route else 0

    def stands_until(self, now: float) -> float:
        pauses = self.route.pauses if self.route else []
        return max([self.filling_until, *(until for start, until in pauses if start <= now)])

    def take(self, new: list[Step]) -> str:
        """Joins a new route to the way driven. If that cannot be, the driver carries on and the worker must notice."""
        arcs, old = [step.arc for step in new], [step.arc for step in self.steps]
        if self.state == "parked":
            # The route of a truck that has only just arrived begins with the end of its last trip.
            starts = (n for n, arc in enumerate(arcs[:NEAR_STEPS]) if self.town.ends(arc)[0] == self.town.depot)
            self.steps = new[next(starts, len(arcs)) :]
            return "followed" if self.steps or len(arcs) <= NEAR_STEPS else "unfollowable"
        past, ahead = old[: self.at + 1], old[self.at + 1 : self.at + NEAR_STEPS]
        if behind := next((n for n in range(1, len(arcs) + 1) if arcs[:n] == past[-n:]), None):
            how, steps = "followed", self.steps[: self.at + 1] + new[behind:]
        elif arcs and arcs[0] in ahead:
            how, steps = "begun_ahead", self.steps[: self.at + 1 + ahead.index(arcs[0])] + new
        elif past[-1] in arcs[:NEAR_STEPS]:
            how, steps = "begun_elsewhere", self.steps[: self.at + 1] + new[arcs.index(past[-1]) + 1 :]
        else:
            return "unfollowable"
        before = self.steps
        self.lay_out(steps)
        try:
            if self.state == "driving":
                libsumo.vehicle.setRoute(self.id, self.edges[self.edge() :])
        except libsumo.TraCIException:  # it is already in the junction, turning another way
            self.lay_out(before)
            return "unfollowable"
        return how

    def edge(self) -> int:
        return self.first_edge + int(libsumo.vehicle.getRouteIndex(self.id))

    def lay_out(self, steps: list[Step]) -> None:
        pairs = [(edge, index) for index, step in enumerate(steps) for edge in self.town.edges[step.arc]]
        self.steps, self.edges, self.owners = steps, [edge for edge, _ in pairs], [index for _, index in pairs]

    def join_traffic(self, now: float) -> None:
        libsumo.route.add(name := f"{self.id}.{now}", self.edges[self.first_edge :])
        libsumo.vehicle.add(self.id, name, "sprinkler", departLane="best", departPos=str(self.position))
        self.state, self.odometer, self.last_moved = "leaving", 0.0, now

    def drive(self, now: float) -> None:
        vehicle = libsumo.vehicle
        if self.id in libsumo.simulation.getArrivedIDList():
            self.advance(len(self.steps) - 1, now)
            self.shut_valve(now)
            self.state, self.steps, self.speed, self.came_home = "parked", [], 0.0, now
            return
        self.place, self.heading = vehicle.getPosition(self.id), vehicle.getAngle(self.id)
        self.speed = vehicle.getSpeed(self.id)
        self.count_metres(vehicle.getDistance(self.id) - self.odometer, now)
        self.push_through(now)
        step, is_in_junction = self.owners[self.edge()], vehicle.getRoadID(self.id).startswith(":")
        if is_in_junction:  # links meet at its node
            (x, y), angle = self.end_of(step), math.radians(self.heading)
            is_past = (self.place[0] - x) * math.sin(angle) + (self.place[1] - y) * math.cos(angle) > 0
            step = self.owners[self.edge() + is_past]
        self.advance(step, now)
        if self.stands_until(now) > now and not is_in_junction:
            self.state, self.speed = "aside", 0.0
            self.first_edge, self.position = self.edge(), math.floor(vehicle.getLanePosition(self.id))
            vehicle.remove(self.id)
        else:
            vehicle.setSpeed(self.id, 0 if self.filling_until <= now < self.turning_until else -1)
            vehicle.setMaxSpeed(self.id, self.top_speed())

    def count_metres(self, metres: float, now: float) -> None:
        self.odometer += metres
        self.log.tally["driven_m"] += metres
        if self.valve:
            self.sprayed_m += metres
            self.water -= metres * self.town.problem["rules"]["litres_per_m"]
            if self.water <= 0:
                wet = self.log.sprayings[-1]
                wet.share, self.water = min(1.0, self.sprayed_m / self.town.length(wet.link)), 0.0
                self.log.tally["dry_tanks"] += 1
                self.shut_valve(now)

    def push_through(self, now: float) -> None:
        """SUMO's drivers never let anyone through, as people would."""
        if self.speed > 0.1 or now < self.turning_until:
            self.last_moved = now
        elif now - self.last_moved > STUCK_S:
            for car in (car for car in libsumo.vehicle.getIDList() if car.startswith("car")):
                if math.dist(libsumo.vehicle.getPosition(car), self.place) < 40:
                    libsumo.vehicle.remove(car)

    def end_of(self, step: int) -> tuple[float, float]:
        x, y = self.town.points[self.town.ends(self.steps[step].arc)[1]]
        return x, y

    def advance(self, to: int, now: float) -> None:
        while self.at < to:
            self.shut_valve(now)
            self.at, self.sprayed_m = self.at + 1, 0.0
            step, trip = self.steps[self.at], self.log.trips[-1]
            if step.after_refill and self.water < 0.97 * self.tank:
                self.water, self.filling_until = self.tank, now + self.habits.refill_s * self.dice.uniform(0.9, 1.1)
                self.log.tally["refills"] += 1
            enters = max(now, self.turning_until, self.filling_until)
            if trip and self.town.turn(trip[-1][0].arc, step.arc) != "turn":
                self.turning_until = enters = enters + self.habits.u_turn_s
            trip.append((step, enters))
            if step.spray and self.water > 0:
                self.valve = True
                self.log.sprayings.append(Spraying(step.arc[0], enters))

    def shut_valve(self, now: float) -> None:
        if self.valve:
            self.valve, self.log.sprayings[-1].ended = False, max(now, self.log.sprayings[-1].began)

    def top_speed(self) -> float:
        """It brakes in time to be slow where the spray comes on."""
        gap = math.dist(self.place, self.end_of(self.at)) - self.speed
        for step in self.steps[self.at + 1 : self.at + NEAR_STEPS]:
            if step.spray and self.water > 0 and not self.valve:
                return min(TOP_MS, math.sqrt(SPRAY_MS**2 + 2 * BRAKE_MS2 * max(gap, 0)))
            gap += self.town.length(step.arc[0])
        return SPRAY_MS if self.valve else TOP_MS

    def fix(self, now: float) -> Json:
        kept = math.exp(-FIX_EVERY_S / NOISE_MEMORY_S)
        jolt = complex(self.dice.gauss(0, NOISE_M), self.dice.gauss(0, NOISE_M))
        self.noise = self.noise * kept + jolt * math.sqrt(1 - kept**2)
        lon, lat = self.town.net.convertXY2LonLat(self.place[0] + self.noise.real, self.place[1] + self.noise.imag)
        fix: Json = {"time": rfc3339(now), "lat": lat, "lon": lon, "route_version": self.version()}
        fix |= {"speed_kmh": self.speed * 3.6, "heading_deg": self.heading % 360}
        return fix | ({"spraying": self.valve and self.state == "driving"} if self.habits.has_spray_signal else {})
