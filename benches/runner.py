"""Runs the `dynamix` binary for the benchmarks."""

import json
import os
import re
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Json = dict[str, Any]

BINARY = Path(os.environ.get("DYNAMIX", Path(__file__).parent.parent / "target/release/dynamix"))


@dataclass(frozen=True)
class Run:
    plan: Json
    seconds: float
    first_plan_s: float
    megabytes: float

    @property
    def objective(self) -> float:
        return float(self.plan["objective"])

    @property
    def is_whole(self) -> bool:
        """Whether the plan is complete and balanced."""
        return bool(self.plan["balanced"]) and not self.plan["unserved"]


def dynamix(*arguments: object) -> str:
    done = subprocess.run([BINARY, *map(str, arguments)], capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"dynamix {' '.join(map(str, arguments))}: {done.stderr}{done.stdout[:2000]}")
    return done.stdout


def measure(*arguments: object) -> Json:
    """Needs a binary that was built with the feature `measure`."""
    figures: Json = json.loads(dynamix("measure", *arguments))
    return figures


def solve(problem: Path, **options: object) -> Run:
    """Times the whole process, and takes its peak memory with GNU time."""
    flags = [f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}") for name, value in options.items()]
    began = time.perf_counter()
    # Asked directly, the system would count this script's own memory in.
    command = ["time", "--format=peak %M", str(BINARY), "solve", str(problem), *flags]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - began
    figures = re.search(r"First plan after ([\d.]+) s.*peak (\d+)", done.stderr, re.DOTALL)
    if done.returncode or figures is None:
        raise RuntimeError(f"dynamix solve {problem}: {done.stderr}")
    return Run(json.loads(done.stdout), seconds, float(figures[1]), int(figures[2]) / 1024)


def read(path: Path) -> Json:
    content: Json = json.loads(path.read_text(encoding="utf-8"))
    return content


def write(path: Path, content: Json) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(content), encoding="utf-8")
    return path
