"""PyVRP as a peer. It is given an easier problem than ours, and its plan is priced by that problem:
no balance rule, no turn rules, no price for moving a street, and any number of trucks at each depot.
Its windows are hard, and its time counts from after the shortest paths are known.
"""

import math
import time
from pathlib import Path
from typing import Any

import numpy as np
import pyvrp
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from instances import as_problem
from runner import Json

DEFAULTS = {"tank_l": 10_000, "litres_per_m": 0.5, "spray_kmh": 10, "drive_kmh": 30, "truck_cost_m": 0}
TICKS_PER_S, UNITS_PER_L = 100, 10


def eased(problem: Json) -> Json:
    """The problem without the turn rules and the prices that PyVRP cannot be told, so that both count alike."""
    rules = problem.get("rules", {}) | {"u_turn_m": 0, "reassign_m": 0, "switch_m": 0, "overlap_m": 0}
    links = [{key: value for key, value in link.items() if key != "toll_m"} for link in problem["links"]]
    return problem | {"rules": rules, "links": links, "banned_turns": [], "banned_paths": []}


def node_distances(links: list[Json]) -> tuple[dict[str, int], Any]:
    index = {node: i for i, node in enumerate(sorted({link[end] for link in links for end in ("from", "to")}))}
    shortest: dict[tuple[int, int], float] = {}
    for link in sorted(links, key=lambda link: -link["length_m"]):
        ends = index[link["from"]], index[link["to"]]
        for pair in [ends] if link.get("oneway") else [ends, ends[::-1]]:
            shortest[pair] = link["length_m"] + 1e-9
    starts, stops = zip(*shortest, strict=True)
    return index, dijkstra(csr_matrix((list(shortest.values()), (starts, stops)), shape=(len(index),) * 2))


def solve(path: Path, seconds: float, seed: int) -> float | None:
    """The objective after `seconds` of processor time; None if no plan met every window."""
    problem, surcharge = as_problem(path)
    rules, trucks = DEFAULTS | problem.get("rules", {}), problem.get("trucks", [])
    links = {link["id"]: link for link in problem["links"]}
    index, between = node_distances(problem["links"])
    began = time.process_time()

    # A place is where it is entered and where it is left.
    homes = {depot["id"]: number for number, depot in enumerate(problem["depots"])}
    places = [(index[depot["node"]],) * 2 for depot in problem["depots"]]
    places += [(index[t["node"]],) * 2 if "node" in t else places[homes[t["depot"]]] for t in trucks]
    depots = [pyvrp.Depot(number) for number in range(len(places))]
    clients: list[pyvrp.Client] = []
    groups: list[pyvrp.ClientGroup] = []
    water = sprayed = 0.0
    for demand in problem["demands"]:
        link = links[demand["link"]]
        ends = index[link["from"]], index[link["to"]]
        either = [ends] if link.get("oneway") else [ends, ends[::-1]]
        ways = {"forward": [ends], "backward": [ends[::-1]], "either": either}[demand.get("direction", "either")]
        group = len(groups) if len(ways) == 2 else None
        if group is not None:
            groups.append(pyvrp.ClientGroup([len(clients), len(clients) + 1], required=True))
        litres = demand.get("water_l", link["length_m"] * rules["litres_per_m"])
        water, sprayed = water + litres, sprayed + link["length_m"]
        names = (("tw_early", "earliest_s"), ("tw_late", "latest_s"))
        terms = {ours: round(demand[field] * TICKS_PER_S) for ours, field in names if field in demand}
        terms["service_duration"] = round(link["length_m"] * 3.6 / rules["spray_kmh"] * TICKS_PER_S)
        for way in ways:
            delivery = [round(litres * UNITS_PER_L)]
            clients.append(pyvrp.Client(len(places), delivery=delivery, required=group is None, group=group, **terms))
            places.append(way)

    entries, exits = np.array(places).T
    metres = np.minimum(between[np.ix_(exits, entries)], 1e7).round().astype(np.int64)
    np.fill_diagonal(metres, 0)
    ticks = (metres * 3.6 / rules["drive_kmh"] * TICKS_PER_S).round().astype(np.int64)
    fleet = [
        pyvrp.VehicleType(
            1,
            [int(truck.get("water_l", truck.get("tank_l", rules["tank_l"])) * UNITS_PER_L)],
            len(homes) + number,
            homes[truck["depot"]],
            tw_early=round(truck.get("ready_s", 0) * TICKS_PER_S),
        )
        for number, truck in enumerate(trucks)
    ]
    if not trucks:
        most, tank = math.ceil(water / rules["tank_l"]) + 3, [int(rules["tank_l"] * UNITS_PER_L)]
        fleet = [pyvrp.VehicleType(most, tank, home, home, fixed_cost=rules["truck_cost_m"]) for home in homes.values()]
    data = pyvrp.ProblemData([pyvrp.Location(0, 0) for _ in places], clients, depots, fleet, [metres], [ticks], groups)
    result = pyvrp.solve(data, lambda _: time.process_time() - began >= seconds, seed=seed, collect_stats=False)
    if not result.is_feasible():
        return None
    # A truck that it gives no work still has to get home.
    busy = {route.vehicle_type() for route in result.best.routes()}
    idle = sum(metres[len(homes) + number, homes[t["depot"]]] for number, t in enumerate(trucks) if number not in busy)
    return float(result.cost() + idle + sprayed + surcharge)
