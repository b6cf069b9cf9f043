"""Real maps, tracks and scenarios, from the folder DYNAMIX_DATA, judged by the independent checker there."""

import calendar
import csv
import gzip
import json
import math
import os
import random
import re
import subprocess
import sys
from pathlib import Path
from statistics import fmean

import pytest

import dust
from areas import district, fewest_switchings
from instances import as_problem, rows
from runner import BINARY, dynamix, read, solve, write
from shifts import cambridge
from worker import taxis, ways_in_common

DATA = Path(os.environ["DYNAMIX_DATA"])


def judged(problem, tmp_path, **options):
    plan = write(tmp_path / "plan.json", solve(problem, threads=2, **options).plan)
    done = subprocess.run([sys.executable, DATA / "check_plan.py", problem, plan], capture_output=True, text=True)
    report = json.loads(done.stdout)
    assert report["faults"] == [], problem
    ours = json.loads(dynamix("check", problem, plan))
    for figure in ("objective", "objective_with_missed", "imbalance_s", "refills", "switches", "overlap_index"):
        assert ours[figure] == pytest.approx(report[figure], abs=0.01), (problem, figure)
    return report


def test_every_scenario_is_complete_balanced_and_near_its_reference(tmp_path):
    gaps = []
    for row in rows(DATA / "scenarios/reference.csv"):
        report = judged(DATA / f"scenarios/{row['scenario']}.json", tmp_path, iterations=100_000)
        assert (report["balanced"], report["unserved"], report["trucks_used"]) == (True, 0, int(row["trucks"])), row
        gaps += [report["objective"] / float(row["reference"]) - 1] * ("city" not in row["scenario"])
    assert len(gaps) == 9 and fmean(gaps) < 0.005


@pytest.mark.parametrize("folder", ["refills", "shifts"])
def test_whole_shifts_are_valid_and_on_average_better_than_their_references(folder, tmp_path):
    gaps = []
    for row in rows(DATA / folder / "reference.csv"):
        report = judged(DATA / folder / f"{row['problem']}.json", tmp_path, iterations=150_000)
        assert (report["balanced"] and report["unserved"] == 0) or row["problem"].endswith("short"), row
        gaps.append(report["objective_with_missed"] / float(row["reference"]) - 1)
    assert fmean(gaps) < -0.01


def odd_shift(seed):
    """Helsinki's streets, with a fleet, hours, water points and windows drawn at random."""
    problem, draw = read(DATA / "shifts/shift-helsinki.json"), random.Random(seed)
    nodes, rules = [node["id"] for node in problem["nodes"]], problem["rules"]

    def maybe(chance, **fields):
        return fields if draw.random() < chance else {}

    def pauses():
        edges = sorted(draw.uniform(0, 9000) for _ in range(2 * draw.randrange(4)))
        return [{"from_s": start, "to_s": end} for start, end in zip(edges[::2], edges[1::2], strict=True)]

    for link in problem["links"]:
        link["length_m"] += draw.random() * (seed % 2)
    problem["demands"] = draw.sample(problem["demands"], draw.choice([5, 60, 300, 799]))
    for demand in problem["demands"]:
        opens = draw.uniform(0, 5000)
        demand |= maybe(0.02, latest_s=opens + 900) | maybe(0.01, earliest_s=opens)
        demand |= maybe(0.1, priority=draw.uniform(0.2, 9)) | maybe(0.05, spray_s=draw.uniform(1, 200))
    points = enumerate(draw.sample(nodes, draw.choice([0, 1, 3, 20, 600])))
    problem["water_points"] = [{"id": f"h{n}", "node": at, "fill_s": draw.uniform(0, 1200)} for n, at in points]
    rules |= {"until_s": draw.choice([None, 600, 3000, 8000, 20000]), "pauses": pauses()}
    rules |= {"tank_l": draw.uniform(300, 6000), "fleet": draw.choice(["fewest", "free", "all"])}
    rules |= {"end_full": bool(problem["water_points"]) and draw.random() < 0.4}
    problem["trucks"] = [
        {"id": f"t{number}", "depot": "d1", "tank_l": (tank := draw.uniform(200, 5000))}
        | maybe(0.4, water_l=draw.choice([0, tank * draw.random()]))
        | maybe(0.3, ready_s=draw.uniform(0, 500))
        | maybe(0.3, until_s=draw.uniform(600, 15000))
        | maybe(0.3, pauses=pauses())
        | maybe(0.1, spare=True)
        for number in range(draw.choice([0, 1, 2, 5]))
    ]
    if seed % 3:
        rules |= {"u_turn_s": draw.choice([0, 40, 300]), "u_turn_m": draw.choice([0, 150])}
        for link in problem["links"]:
            link |= maybe(0.5, drive_kmh=draw.uniform(4, 60))
        for node in problem["nodes"]:
            node |= maybe(0.3, delay_s=draw.uniform(0, 40))
    if seed % 4 > 1:
        rules |= maybe(0.7, switch_m=draw.uniform(0, 300)) | maybe(0.7, overlap_m=draw.uniform(0, 300))
        for link in problem["links"]:
            link |= maybe(0.05, toll_m=draw.uniform(0, 2000))
        problem["banned_paths"] = [{"links": walk(problem["links"], draw)} for _ in range(60)]
    return problem


def walk(links, draw):
    path = [draw.choice(links)]
    at = path[0]["to"]
    for _ in range(draw.randrange(2, 6)):
        path.append(link := draw.choice([link for link in links if at in (link["from"], link["to"])]))
        at = link["to"] if at == link["from"] else link["from"]
    return [link["id"] for link in path]


@pytest.mark.parametrize("seed", range(int(os.environ.get("DYNAMIX_TEST_SHIFTS", "30"))))
def test_odd_shifts_get_valid_plans(seed, tmp_path):
    judged(write(tmp_path / "problem.json", odd_shift(seed)), tmp_path, iterations=3000)


def test_a_city_with_all_its_hydrants_is_planned_whole(tmp_path):
    report = judged(cambridge(DATA), tmp_path, iterations=20_000)
    assert (report["unserved"], report["trucks_used"]) == (0, 5)


def test_cambridge_is_driven_with_the_traffic_and_past_its_truck_bans(tmp_path):
    problem = district(DATA, "Cambridge")
    report = judged(write(tmp_path / "problem.json", problem), tmp_path, iterations=100_000)
    assert report["unserved"] == 0 and report["overlap_index"] < 1.6
    assert report["switches"] < 1.1 * fewest_switchings(problem)
    # Each step is held against the city's own line, which a link is numbered after.
    features = read(DATA / "field/cities/cambridge-centerlines.geojson")["features"]
    lines = []
    for feature in (feature for feature in features if feature["geometry"]):
        shape = feature["geometry"]
        parts = [shape["coordinates"]] if shape["type"] == "LineString" else shape["coordinates"]
        lines += [(feature["properties"], part) for part in parts]
    links = {link["id"]: link for link in problem["links"]}
    places = {node["id"]: (node["lon"], node["lat"]) for node in problem["nodes"]}
    one_way_steps = 0
    for step in (step for route in read(tmp_path / "plan.json")["routes"] for step in route["steps"]):
        link, (properties, line) = links[step["link"]], lines[int(step["link"].split("-")[0]) - 1]
        assert properties["Restriction"] != "T" and properties.get("Street") == link.get("name"), step
        if properties.get("Direction") in ("1", "-1") and link["from"] != link["to"]:
            start, end = (position_on(line, places[link[end]]) for end in ("from", "to"))
            assert (start < end) == (step["forward"] == (properties["Direction"] == "1")), step
            one_way_steps += 1
    assert one_way_steps > 700


def position_on(line, place):
    def distance_and_position(segment):
        (x, y, *_), (to_x, to_y, *_) = line[segment : segment + 2]
        along = (place[0] - x) * (to_x - x) + (place[1] - y) * (to_y - y)
        share = min(1, max(0, along / (math.dist((x, y), (to_x, to_y)) ** 2 or 1)))
        return math.dist(place, (x + share * (to_x - x), y + share * (to_y - y))), segment + share

    return min(map(distance_and_position, range(len(line) - 1)))[1]


def test_manhattans_avenues_are_due_and_planned(tmp_path):
    problem = json.loads(dynamix("import", DATA / "field/cities/manhattan.osm.pbf"))
    length = {link["id"]: link["length_m"] for link in problem["links"]}
    assert sum(length[demand["link"]] for demand in problem["demands"]) > 125_000 and problem["banned_paths"]
    assert judged(write(tmp_path / "problem.json", problem), tmp_path, iterations=20_000)["unserved"] == 0


def imported(*arguments):
    done = subprocess.run([BINARY, "import", *arguments], capture_output=True, text=True)
    assert done.returncode == 0 and done.stderr.count("\n") < 100, done.stderr
    return json.loads(done.stdout), done.stderr


def test_new_yorks_list_gives_manhattans_streets_by_block_and_side(tmp_path):
    extract, blocks = (DATA / "field/cities" / name for name in ("manhattan.osm.pbf", "nyc-street-segments.csv"))

    def due(path):
        problem, _ = imported(extract, "--streets", path, "--street-column=name=3,from=4,to=5,side=6")
        links = {link["id"]: link for link in problem["links"]}
        return problem, [(links[demand["link"]], demand.get("direction")) for demand in problem["demands"]]

    problem, passes = due(blocks)
    assert len({link["name"] for link, _ in passes}) >= 110
    path = write(tmp_path / "problem.json", problem)
    assert judged(path, tmp_path, iterations=20_000)["unserved"] == 13

    # Some listed streets are closed by day. A plan for no particular hours leaves only those, and one for a night none.
    assert {entry["reason"] for entry in read(tmp_path / "plan.json")["unserved"]} == {"banned"}
    at_night = dynamix("solve", path, "--iterations=2000", "--timetable=01:00-07:00", "--day=mon")
    assert json.loads(at_night)["unserved"] == []

    # The block is some 310 m long, and its north kerb is on the right of a truck that drives west.
    (tmp_path / "block.csv").write_text("M,1,WEST   23 STREET,5 AVENUE,AVENUE OF THE AMERICAS,N\r")
    problem, passes = due(tmp_path / "block.csv")
    east = {node["id"]: node["lon"] for node in problem["nodes"]}
    assert 270 < sum(link["length_m"] for link, _ in passes) < 340
    assert all((east[link["to"]] < east[link["from"]]) == (way != "backward") for link, way in passes)


def test_cambridges_snow_routes_are_read_as_they_are():
    lines, routes = (DATA / f"field/cities/cambridge-{name}.geojson" for name in ("centerlines", "snow-routes"))
    problem, said = imported(lines, "--streets", routes)
    names = {link["id"]: link.get("name") for link in problem["links"]}
    assert int(re.search(r"(\d+) of 97 rows match", said)[1]) >= 85 and "columns used: `side`" in said
    assert sum(names[demand["link"]] == "Massachusetts Ave" for demand in problem["demands"]) > 100


def test_bostons_schedule_is_read_as_it_is(tmp_path):
    """There is no map of Boston here, so one is drawn with the blocks of the first two rows."""
    schedule = DATA / "field/cities/boston-sweeping-schedule.csv"
    with schedule.open(encoding="utf-8") as file:
        first, second, *_ = csv.DictReader(file)
    streets = [
        (first["from"], (0, 0), (0, 1), (0, 2)),
        (first["st_name"], (0, 1), (1, 1)),
        (second["from"], (0, 0), (2, 0)),
        (second["st_name"], (2, 0), (2, 2)),
        (second["to"], (0, 2), (2, 2), (3, 2)),
    ]
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "LineString", "coordinates": [[x / 1000 - 71, y / 1000 + 42] for x, y in line]},
        }
        for name, *line in streets
    ]
    drawn = write(tmp_path / "map.geojson", {"type": "FeatureCollection", "features": features})
    problem, said = imported(drawn, "--streets", schedule)
    names = {link["id"]: link["name"] for link in problem["links"]}
    for row in (first, second):
        days = [day[:3].lower() for day in calendar.day_name if row[day.lower()] == "t"]
        weeks = [week for week in range(1, 6) if row[f"week_{week}"] == "t"]
        wanted = {"days": days, "weeks": weeks, "hours": f"{row['start_time']}-{row['end_time']}", "passes": 1}
        own = [demand for demand in problem["demands"] if names[demand["link"]] == row["st_name"]]
        assert any(wanted in demand["schedules"] and "direction" in demand for demand in own), own
    assert "`st_name` as name" in said and "of 3714 rows match" in said


@pytest.mark.parametrize("search", ["paper", "classic"])
def test_the_papers_searches_give_valid_plans(search, tmp_path):
    for name in ("plan-small", "replan-2"):
        assert judged(DATA / f"scenarios/{name}.json", tmp_path, search=search, iterations=3000)["unserved"] == 0


@pytest.mark.parametrize("name", ["gdb/gdb1.dat", "mval/mval1A.txt", "lpr/Lpr-a-01.txt", "egl/egl-e1-A.dat"])
def test_a_benchmark_instance_costs_what_the_literature_says(name):
    best = {row["instance"]: row["best_known"] for row in rows(DATA / "benchmarks/best_known.csv")}
    assert solve(DATA / "benchmarks" / name, iterations=100_000, threads=2).objective == float(best[Path(name).stem])


@pytest.mark.parametrize("name", ["kw/K1_g-2.txt", "hefei-beijing/Beijing-10.txt"])
def test_a_large_instance_beats_its_published_plan_by_the_independent_checker(name, tmp_path):
    best = {row["instance"]: row["best_known"] for row in rows(DATA / "benchmarks/best_known.csv")}
    path = DATA / "benchmarks" / name
    plan = solve(path, iterations=200_000, threads=2).plan
    plan["routes"] = [route | {"depot": "depot"} for route in plan["routes"]]
    files = write(tmp_path / "problem.json", as_problem(path)[0]), write(tmp_path / "plan.json", plan)
    report = json.loads(subprocess.run([sys.executable, DATA / "check_plan.py", *files], capture_output=True).stdout)
    assert (report["faults"], report["unserved"], report["objective"]) == ([], 0, plan["objective"])
    assert plan["objective"] < float(best[path.stem])


@pytest.mark.parametrize("name", ["chengdu-yulin", "helsinki-centre"])
def test_a_real_district_is_imported_the_same_twice_planned_and_sprayed(name, tmp_path):
    extract = DATA / f"maps/{name}.osm.pbf"
    problem = dynamix("import", extract)
    assert problem == dynamix("import", extract)
    assert judged(write(tmp_path / "problem.json", json.loads(problem)), tmp_path, iterations=20_000)["unserved"] == 0
    assert dynamix("demo", "--headless", "--map", extract).endswith("Every street and every alert is accounted for.\n")


def test_real_tracks_are_matched_and_a_wrong_datum_is_noticed():
    shares = ways_in_common(DATA)
    assert len(shares) == 4 and min(shares.values()) >= 0.9
    assert "Warning" not in taxis(DATA, "gcj02")
    assert "set the datum to gcj02" in taxis(DATA, "wgs84")


def test_in_beijing_haze_raises_few_alerts_and_local_dust_is_found():
    beijing = dust.Beijing(DATA)
    before, after = (beijing.score(dust.ALL_MONTHS, *flags) for flags in (["--absolute"], []))
    assert after.in_haze <= 0.2 * before.in_haze and after.found >= 0.9 * after.episodes > 0


def test_the_order_in_which_stations_report_within_an_hour_changes_few_alerts(tmp_path):
    path = DATA / "field/cities/beijing-pm-2015.csv.gz"
    header, *lines = gzip.decompress(path.read_bytes()).decode().splitlines()
    (tmp_path / "reversed.csv").write_text("\n".join([header, *reversed(lines)]))
    one, other = (
        {(row["time"], row["sensor"]) for row in csv.DictReader(dynamix("dust", file).splitlines()) if row["sensor"]}
        for file in (path, tmp_path / "reversed.csv")
    )
    assert len(one & other) >= 0.95 * len(one | other) > 0
