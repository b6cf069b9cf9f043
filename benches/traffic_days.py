"""Drives the worker's days in SUMO, and writes those tables of docs/benchmarks.md."""

import argparse
import hashlib
import json
import statistics
import subprocess
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from runner import BINARY, Json, read, write
from tables import WORK, percent, publish, show, table

# Nothing was tuned on the last.
MAPS = {
    "Helsinki": ["helsinki-centre.osm.pbf"],
    "Yulin": ["chengdu-yulin.osm.pbf"],
    "Milan": ["milan.osm.pbf", "--bbox=9.205,45.472,9.222,45.484"],
    "Porto": ["porto.osm.pbf", "--bbox=-8.625,41.152,-8.605,41.165"],
}
CARS, WINDOW_S = (0, 2), 900
LONG_ROUTE_S, MOST_LAG_S, SPEEDS = 1200, 15, (80, 50, 25)
Run = tuple[str, ...]  # a map's name, and the flags of `python -m traffic`


class Rig:
    """Keeps each run's figures for as long as the binary and the rig stay the same."""

    def __init__(self, data: Path, seeds: int, jobs: int) -> None:
        self.data, self.seeds, self.jobs = data, range(1, seeds + 1), jobs
        sources = [BINARY, *sorted(Path(__file__).with_name("traffic").glob("*.py"))]
        self.folder = WORK / "days" / hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()[:12]

    def drive(self, run: Run) -> list[Json]:
        (extract, *box), kept = MAPS[run[0]], self.folder / f"{'_'.join(run)}.json"
        for speed in SPEEDS if not kept.exists() else []:
            command = [
                sys.executable,
                "-m",
                "traffic",
                self.data / "maps" / extract,
                *box,
                *run[1:],
                f"--speed={speed}",
            ]
            done = subprocess.run(
                list(map(str, command)), cwd=Path(__file__).parent, stdout=subprocess.PIPE, check=True
            )
            days = json.loads(done.stdout)
            if all(day.get("lag_s", 0) <= MOST_LAG_S for day in days):
                write(kept, {"days": days})
                break
            print(f"{' '.join(run)}: SUMO fell behind a clock {speed} times as fast", file=sys.stderr)
        figures: list[Json] = read(kept)["days"]
        return figures

    def days(self, cases: Sequence[Run]) -> dict[Run, list[list[Json]]]:
        """For each case and each of its days, the figures of every seed."""
        for name in {case[0] for case in cases}:  # one at a time, for runs share SUMO's network
            for flags in {("--shift",) * ("--shift" in case) for case in cases if case[0] == name}:
                self.drive((name, *flags, "--days=0"))
        runs = [(*case, f"--seed={seed}") for seed in self.seeds for case in cases]
        with ThreadPoolExecutor(self.jobs) as pool:
            done = dict(zip(runs, pool.map(self.drive, runs), strict=True))
        by_seed = {case: [done[*case, f"--seed={seed}"] for seed in self.seeds] for case in cases}
        return {case: [list(day) for day in zip(*seeds, strict=True)] for case, seeds in by_seed.items()}


def total(days: Iterable[Json], name: str) -> int:
    return int(sum(day[name] for day in days))


def counted(days: Iterable[Json], name: str) -> Counter[str]:
    return sum((Counter(day[name]) for day in days), Counter[str]())


def duration_errors(days: Iterable[Json]) -> list[float]:
    routes = (route for day in days for truck in day["durations_s"] for route in truck)
    return sorted(abs(planned / real - 1) for planned, real in routes if real >= LONG_ROUTE_S)


PROMISES = [
    "links",
    "first promise off by",
    "broken",
    "in window",
    "called late",
    "duration off by",
    "unasked",
    "faults",
]


def promises(days: list[Json]) -> list[object]:
    verdicts, durations = counted(days, "verdicts"), duration_errors(days)
    faults = {
        "unfollowable": total(days, "unfollowable"),
        "m missed": total(days, "missed_m"),
        "m falsely credited": total(days, "falsely_credited_m"),
        "dry": total(days, "dry_tanks"),
        "unfinished": sum(not day["is_finished"] for day in days),
    }
    return [
        verdicts.total(),
        f"{statistics.median(abs(error) for day in days for error in day['errors_s']):.0f} s",
        percent(total(days, "broken") / verdicts["planned"], 1),
        percent(total(days, "in_window") / verdicts.total(), 1),
        percent(verdicts["late"] / verdicts.total(), 1),
        f"{percent(statistics.median(durations), 1)}, {percent(durations[-1], 0)}",
        f"{counted(days, 'unasked').total() / total(days, 'out_s') * 3600:.2f}",
        ", ".join(f"{count} {what}" for what, count in faults.items() if count) or "none",
    ]


def usual_cases() -> list[Run]:
    return [(name, f"--cars={cars}") for cars in reversed(CARS) for name in MAPS]


def times(rig: Rig) -> None:
    cases, rows = rig.days(usual_cases()), []
    for case in sorted(cases, key=lambda case: (list(MAPS).index(case[0]), case[1])):
        rows += [[case[0], case[1][-1], number, *promises(days)] for number, days in enumerate(cases[case], 1)]
    show("sumo-each", table(["map", "cars", "day", *PROMISES], rows))

    sums = []
    for name in MAPS:
        on_the_map = [day for case in cases if case[0] == name for seeds in cases[case] for day in seeds]
        sums.append([name, *promises(on_the_map)])
    for index, name in enumerate(["all first days", "all second days"]):
        sums.append([name, *promises([day for days in cases.values() for day in days[index]])])
    causes = counted((day for days in cases.values() for seeds in days for day in seeds), "unasked").most_common()
    show("sumo-unasked", table(["cause", "routes"], causes))
    publish("sumo", table(["days", *PROMISES], sums))


def shifts(rig: Rig) -> None:
    """Drivers here also take a minute to turn round, and not the 40 s that `import` writes."""
    case, rows = ("Milan", "--shift", "--u-turn=60"), []
    for number, days in enumerate(rig.days([case])[case], 1):
        refill, u_turn = (statistics.fmean(day["pace"][name] for day in days) for name in ("refill_s", "u_turn_s"))
        reasons = ", ".join(f"{count} {why}" for why, count in counted(days, "late_reasons").most_common())
        rows.append([number, *promises(days), total(days, "refills"), f"{refill:.0f} s, {u_turn:.0f} s", reasons])
    publish("sumo-shifts", table(["day", *PROMISES, "refills", "learnt refill, U-turn", "late for"], rows))


def worth(rig: Rig) -> None:
    def service(days: list[Json]) -> list[str]:
        waits = [wait for day in days for wait in day["waits_s"]]
        in_window = sum(wait is not None and wait <= WINDOW_S for wait in waits) / len(waits)
        km, hours = (total(days, name) / len(days) / unit for name, unit in [("driven_m", 1000), ("out_s", 3600)])
        return [f"{km:.1f}", f"{hours:.1f}", percent(in_window, 1), f"{total(days, 'missed_m')} m"]

    ours, rows = rig.days(usual_cases()), []
    theirs = rig.days([(*case, "--nearest", "--days=1") for case in ours])
    for name in MAPS:
        for dispatcher, cases in [("re-planning", ours), ("nearest truck", theirs)]:
            rows.append([name, dispatcher, *service([d for case in cases if case[0] == name for d in cases[case][0]])])
    publish("sumo-worth", table(["map", "dispatcher", "km a day", "truck-hours", "in window", "missed"], rows))


PARTS = [times, shifts, worth]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that docs/benchmarks.md describes")
    parser.add_argument("--only", nargs="+", choices=[part.__name__ for part in PARTS])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--jobs", type=int, default=5, help="runs at once; each takes about a quarter of a core")
    options = parser.parse_args()
    for part in PARTS:
        if options.only is None or part.__name__ in options.only:
            part(Rig(options.data.resolve(), options.seeds, options.jobs))


if __name__ == "__main__":
    main()
