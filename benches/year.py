"""Plans a contract's year on real districts."""

import json
import time
from pathlib import Path

from replanning import CENTRES, district
from runner import Json, dynamix, read, write
from tables import WORK, publish, table

SETTINGS = """[[fleet]]
id = "year"
problem = "year.json"
time_zone = "Europe/Rome"
timetable = ["06:00-10:00", "11:00-15:00", "16:00-20:00"]
days_off = ["01-01", "12-25"]
holidays = ["05-01", "08-15"]
"""
MAIN_ROADS = {"trunk", "primary", "secondary", "tertiary"}
WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]


def schedules_of(link: Json) -> list[Json]:
    if link.get("class") in MAIN_ROADS:
        return [{"passes": 2, "holidays": "yes"}, {"season": ["06-01..08-31"], "passes": 3}]
    # The lesser streets take turns by the sum of their names' letters, so that a street is not split.
    turn = sum(str(link.get("name", link["id"])).encode())
    if turn % 2:
        return [{"days": WEEKDAYS, "season": ["04-01..10-31"]}]
    return [{"days": [WEEKDAYS[turn % 5]], "first_day": "2027-01-04", "every_weeks": 2, "holidays": "next"}]


def with_programme(problem: Json) -> Json:
    links = {link["id"]: link for link in problem["links"]}
    demands = [demand | {"schedules": schedules_of(links[demand["link"]])} for demand in problem["demands"]]
    return problem | {"demands": demands, "rules": problem["rules"] | {"pauses": [], "fleet": "fewest"}}


def year(data: Path) -> None:
    config = WORK / "year.toml"
    first_of_each_city = {city: number for number, (city, _) in reversed(list(enumerate(CENTRES)))}
    rows = []
    for city, number in sorted(first_of_each_city.items()):
        problem = with_programme(read(district(data, number)))
        write(WORK / "year.json", problem)
        config.write_text(SETTINGS, encoding="utf-8")
        times = []
        for flags in ([], ["--fewest-trucks"]):
            began = time.perf_counter()
            text = dynamix("week", "--config", config, "--from=2027-01-01", "--to=2027-12-31", "--json", *flags)
            times.append(f"{time.perf_counter() - began:.0f} s")
        report = json.loads(text)
        cycles = f"{report['cycles_planned']} of {report['total']['cycles']:,}"
        due = f"{report['total']['due_m'] / 1000:,.0f}"
        rows.append([city, f"{len(problem['demands']):,}", due, cycles, *times, report["fewest_trucks"]])
    header = ["district", "streets", "km due", "cycles that differ", "time", "with `--fewest-trucks`", "fewest trucks"]
    publish("year", table(header, rows))
