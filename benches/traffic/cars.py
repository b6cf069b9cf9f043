"""The other traffic, and SUMO itself."""

import random
from contextlib import ExitStack
from pathlib import Path

import libsumo

from .town import Town

TOP_MS = 40 / 3.6
VEHICLES = f"""<additional><vType id="car"/><vType id="sprinkler" vClass="truck" length="9" accel="0.7" decel="3"
    maxSpeed="{TOP_MS}" speedFactor="1" speedDev="0" sigma="0" timeToTeleport="-1">
    <param key="has.rerouting.device" value="false"/></vType></additional>"""


def start_sumo(town: Town, seed: int, folder: Path, cleanup: ExitStack) -> None:
    (folder / "types.xml").write_text(VEHICLES)
    # Against gridlock, cars avoid queues and push in, and are taken away after two minutes' stand.
    flags = "--time-to-teleport 120 --time-to-teleport.remove --ignore-junction-blocker 10 --time-to-impatience 30"
    flags += " --device.rerouting.probability 1 --device.rerouting.adaptation-interval 20 --collision.action none"
    flags += " --xml-validation never --xml-validation.net never --xml-validation.routes never --no-warnings"
    inputs = ["-n", str(town.file), "-a", str(folder / "types.xml"), "--seed", str(seed)]
    libsumo.start(["sumo", *inputs, *flags.split(), "--no-step-log"])
    cleanup.callback(libsumo.close)


class Traffic:
    """Keeps a steady number of cars on random trips."""

    def __init__(self, town: Town, cars_per_km: float, dice: random.Random) -> None:
        self.wanted, self.dice, self.added = round(cars_per_km * sum(map(town.length, town.links)) / 1000), dice, 0
        edges = [edge for edge in town.net.getEdges() if edge.allows("passenger")]
        weights = [edge.getLength() * edge.getLaneNumber() for edge in edges]
        for number in range(1000 if self.wanted else 0):
            start, goal = (edge.getID() for edge in dice.choices(edges, weights, k=2))
            if len(way := libsumo.simulation.findRoute(start, goal, "car").edges) > 3:
                libsumo.route.add(f"car{number}", way)
        self.routes, self.speeds, self.dark = libsumo.route.getIDList(), list[float](), 0
        # netconvert gives a tangle of junctions one light with a cycle of up to 20 minutes, which no city would.
        for light in libsumo.trafficlight.getIDList():
            if sum(phase.duration for phase in libsumo.trafficlight.getAllProgramLogics(light)[0].phases) > 150:
                libsumo.trafficlight.setProgram(light, "off")
                self.dark += 1

    def tick(self, second: int) -> None:
        for _ in range(min(3, self.wanted - libsumo.simulation.getMinExpectedNumber())):
            self.added += 1
            libsumo.vehicle.add(f"car{self.added}", self.dice.choice(self.routes), "car", departLane="best")
        if second % 60 == 0:
            self.speeds += [libsumo.vehicle.getSpeed(car) for car in libsumo.vehicle.getIDList() if car[:3] == "car"]
