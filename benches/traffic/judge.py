"""Sets what the worker said against what SUMO's trucks did. It gives lists and sums, so that days can be pooled."""

import math
import re
from collections import Counter, defaultdict
from itertools import groupby, pairwise
from typing import Any

from runner import Json

from .day import Day
from .nearest import RECENTLY_S
from .route import seconds
from .town import Town
from .truck import Log, Spraying

Truth = dict[str, list[Spraying]]
OPEN = ("planned", "late", "pending", "no_water", "no_truck", "no_time")


def word(message: Any, field: str) -> str:
    kind = message.DESCRIPTOR.fields_by_name[field].enum_type
    return "_".join(kind.values_by_number[getattr(message, field)].name.lower().split("_")[2:])


def begun(truth: Truth, link: str, raised: float) -> float:
    """A pass that had just ended counts, as nobody can have proof of it yet."""
    return next((wet.began for wet in truth[link] if wet.ended > raised - 60), math.inf)


def promises(day: Day, truth: Truth) -> Json:
    errors, verdicts, reasons, in_window, broken = [], Counter[str](), Counter[str](), 0, 0
    for outcome in (day.outcomes[alert.id] for alert in day.alerts):
        for street in (street for street in outcome.streets if word(street, "status") in OPEN):
            verdict, began = word(street, "status"), begun(truth, street.link, seconds(outcome.raised))
            verdicts[verdict] += 1
            reasons.update([word(street, "late_reason")] * (verdict == "late"))
            in_window += began <= seconds(outcome.due)
            broken += verdict == "planned" and began > seconds(outcome.due)
            errors += [round(began - seconds(street.time))] if street.HasField("time") and began < math.inf else []
    return {"errors_s": errors, "verdicts": verdicts, "late_reasons": reasons, "in_window": in_window, "broken": broken}


def waits(day: Day, truth: Truth) -> list[float | None]:
    """For each alerted street that was dry, how long it waited. This takes no dispatcher's word."""
    dry = [
        begun(truth, link, alert.raised) - alert.raised
        for alert in day.alerts
        for link in alert.links
        if not any(alert.raised - RECENTLY_S < wet.ended <= alert.raised - 60 for wet in truth[link])
    ]
    return [round(wait) if wait < math.inf else None for wait in dry]


def durations(log: Log) -> list[tuple[float, float]]:
    """For each route, the planned and the real working time of as much of it as was driven."""
    pauses = {pause for route in log.routes for pause in route.pauses}

    def working(start: float, end: float) -> float:
        return end - start - sum(max(0.0, min(end, until) - max(start, begins)) for begins, until in pauses)

    runs = (list(run) for trip in log.trips for _, run in groupby(trip, key=lambda entry: entry[0].version))
    timed = (run for run in runs if run[0][0].version)
    return [(round(working(run[0][0].time, run[-1][0].time)), round(working(run[0][1], run[-1][1]))) for run in timed]


def service(day: Day, town: Town, truth: Truth) -> Json:
    due = [demand["link"] for demand in town.problem["demands"]]
    missed = (town.length(link) * (1 - max((wet.share for wet in truth[link]), default=0)) for link in due)
    false = [
        entry.link
        for entry in day.record
        if not any(w.share > 0.5 and w.began - 120 < seconds(entry.time) < w.ended + 120 for w in truth[entry.link])
    ]
    return {"missed_m": round(sum(missed)), "falsely_credited_m": round(sum(map(town.length, false)))}


def judge(day: Day, town: Town) -> Json:
    truth: Truth = defaultdict(list)
    for wet in sorted((wet for log in day.logs for wet in log.sprayings), key=lambda wet: wet.began):
        truth[wet.link].append(wet)
    tallies = ("out_s", "driven_m", "unfollowable", "refills", "dry_tanks")
    later = [route for log in day.logs for route in log.routes[1:] if route.steps]
    unasked = (route.cause.split(", ")[0] for route in later if not route.is_for_alert)
    moves = [move for log in day.logs for trip in log.trips for move in pairwise(step.arc for step, _ in trip)]
    figures: Json = {
        **{name: round(sum(log.tally[name] for log in day.logs)) for name in tallies},
        **service(day, town, truth),
        "waits_s": waits(day, truth),
        "turns_that_sumo_forbids": sum(move in town.forbidden for move in moves),
        "working_times_s": [round(log.tally["out_s"]) for log in day.logs],
        "is_finished": day.is_finished,
    }
    if day.status:
        pace = day.status.pace
        figures |= promises(day, truth) | {
            "durations_s": [durations(log) for log in day.logs],
            "unasked": Counter(re.sub(r"truck \S+ ", "", cause) for cause in unasked),
            "pace": {field.name: value for field, value in pace.ListFields()},
            # Past some 15 s, the worker saw stale fixes, and the clock should be slower.
            "lag_s": round(sorted(day.lags)[len(day.lags) * 99 // 100], 1),
        }
    return figures
