"""The yardstick: a dispatcher with no planner, who sees exactly where each truck is.

The nearest truck that has the water finishes the alerts that it has, sprays the new one's streets, always the nearest
next, and then resumes its round wherever that is shortest. Other trucks leave those streets out.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from .route import Route, Step
from .town import Arc, Town
from .truck import Truck

U_TURN_M, RECENTLY_S, COMMITTED_M = 150, 1800, 40
Ways = dict[Arc, tuple[float, Arc | None]]  # the cost of entering each arc, and the arc before it


class NearestTruck:
    def __init__(self, town: Town) -> None:
        self.town = town
        self.urgent: defaultdict[str, set[str]] = defaultdict(set)  # the alerted links that each truck was sent to

    def ways_from(self, start: Arc | None, goals: Iterable[Arc] = ()) -> Ways:
        """From the end of an arc, or from the depot. It stops at the first of `goals`."""
        town, ways, goals = self.town, Ways(), set(goals)
        firsts = town.onward(start) if start else town.leaving[town.depot]
        frontier: list[tuple[float, Arc, Arc | None]] = [(self.turn(start, arc), arc, None) for arc in firsts]
        heapq.heapify(frontier)
        while frontier:
            cost, arc, before = heapq.heappop(frontier)
            if arc not in ways:
                ways[arc] = cost, before
                if arc in goals:
                    break
                for onward in (onward for onward in town.onward(arc) if onward not in ways):
                    heapq.heappush(frontier, (cost + town.length(arc[0]) + self.turn(arc, onward), onward, arc))
        return ways

    def turn(self, arc: Arc | None, onward: Arc) -> float:
        return U_TURN_M if arc and self.town.turn(arc, onward) != "turn" else 0

    def drive(self, steps: list[Step], goals: list[Arc], spray: bool) -> None:
        """Adds the way to the nearest of `goals`, and that."""
        ways = self.ways_from(steps[-1].arc if steps else None, goals)
        way = [next(arc for arc in goals if arc in ways)]
        while before := ways[way[-1]][1]:
            way.append(before)
        steps += [Step(arc, spray and arc == way[0]) for arc in reversed(way)]

    def committed(self, truck: Truck) -> list[Step]:
        count, metres = truck.at + 1, 0.0
        while count < len(truck.steps) and metres < COMMITTED_M:
            count, metres = count + 1, metres + self.town.length(truck.steps[count].arc[0])
        return truck.steps[max(truck.at, 0) : count] if truck.state != "parked" else []

    def answer(self, links: list[str], trucks: list[Truck], now: float) -> None:
        home = [arc for arc in self.town.edges if self.town.ends(arc)[1] == self.town.depot]
        done = {wet.link for truck in trucks for wet in truck.log.sprayings if wet.ended > now - RECENTLY_S}
        done |= {step.arc[0] for truck in trucks for step in self.committed(truck) if step.spray}
        done |= {s.arc[0] for t in trucks for s in t.steps[t.at + 1 :] if s.spray and s.arc[0] in self.urgent[t.id]}
        arcs = [arc for arc in self.town.edges if arc[0] in links and arc[0] not in done]
        arcs = [arc for arc in arcs if arc in self.ways_from(None, [arc]) and self.ways_from(arc, home).keys() & home]
        if not (wanted := {link for link, _ in arcs}):
            return
        needed = sum(map(self.town.length, wanted)) * self.town.problem["rules"]["litres_per_m"]

        def merit(truck: Truck) -> tuple[bool, float]:
            ways = self.ways_from(next((step.arc for step in reversed(self.committed(truck))), None), arcs)
            return truck.water < needed, min((ways[arc][0] for arc in arcs if arc in ways), default=math.inf)

        sent = min(trucks, key=merit)
        for truck in trucks:
            steps = self.committed(truck)
            ahead = truck.steps[max(truck.at, 0) + len(steps) :] if steps else truck.steps
            left = [step.arc for step in ahead if step.spray and step.arc[0] not in wanted]
            if truck is not sent and len(left) == sum(step.spray for step in ahead):
                continue
            for arc in (arc for arc in left if arc[0] in self.urgent[truck.id]):
                self.drive(steps, [arc], spray=True)
            left = [arc for arc in left if arc[0] not in self.urgent[truck.id]]
            alerted = arcs if truck is sent else []
            while alerted:
                self.drive(steps, alerted, spray=True)
                alerted = [arc for arc in alerted if arc[0] != steps[-1].arc[0]]
            for arc in self.resumed(steps[-1].arc, left) if truck is sent and left else left:
                self.drive(steps, [arc], spray=True)
            if not steps or steps[-1].arc not in home:
                self.drive(steps, home, spray=False)
            truck.inbox.append(Route(truck.version() + 1, steps, "an alert", is_for_alert=True))
        self.urgent[sent.id] |= wanted

    def resumed(self, here: Arc, round_: list[Arc]) -> list[Arc]:
        """The rest of a round, begun at its best street. What comes before that street is done last."""

        def cost(start: Arc, goals: list[Arc]) -> float:
            ways = self.ways_from(start, goals)
            return min(ways[goal][0] for goal in goals if goal in ways)

        home = [arc for arc in self.town.edges if self.town.ends(arc)[1] == self.town.depot]
        there, closing = self.ways_from(here), cost(round_[-1], round_[:1])
        totals = [there[round_[0]][0] + cost(round_[-1], home)]
        for last, first in pairwise(round_):
            totals.append(there[first][0] + closing - cost(last, [first]) + cost(last, home))
        best = totals.index(min(totals))
        return round_[best:] + round_[:best]
