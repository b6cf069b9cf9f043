"""A route as a driver has it, whoever made it."""

import math
from dataclasses import dataclass, field
from typing import Any

from .town import Arc


def seconds(stamp: Any) -> float:
    return float(stamp.ToNanoseconds() / 1e9)


@dataclass(frozen=True)
class Step:
    arc: Arc
    spray: bool
    # When the truck is planned to enter it, and by which version of its route.
    time: float = -math.inf
    version: int = 0
    after_refill: bool = False


@dataclass
class Route:
    version: int
    steps: list[Step]
    cause: str
    is_for_alert: bool
    pauses: list[tuple[float, float]] = field(default_factory=list)

    @classmethod
    def read(cls, message: Any) -> "Route":
        refills = {refill.after_steps for refill in message.refills}
        steps = [
            Step((step.link, step.forward), step.spray, seconds(step.time), message.version, number in refills)
            for number, step in enumerate(message.steps)
        ]
        pauses = [(seconds(pause.time), seconds(pause.until)) for pause in message.pauses]
        return cls(message.version, steps, message.cause, bool(message.alert_ids), pauses)
