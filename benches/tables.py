"""Writes measured tables into the docs, between markers such as `<!-- search -->` and `<!-- /search -->`."""

import json
import os
import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"
WORK = Path(__file__).parent.parent / "target/benchmarks"


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{os.cpu_count()} cores of {model[1] if model else platform.machine()}, {platform.system()}"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def percent(share: float, decimals: int = 2) -> str:
    return f"{round(100 * share, decimals) + 0:.{decimals}f}%"


def show(name: str, text: str) -> None:
    """Prints a table and keeps it in the work folder. A table that is too detailed for the manual goes no further."""
    print(f"\n{name}\n{text}", flush=True)
    WORK.mkdir(parents=True, exist_ok=True)
    (WORK / f"{name}.md").write_text(text, encoding="utf-8")


def publish(name: str, text: str) -> None:
    """Shows a table, and puts it into the manual."""
    show(name, text)
    path = DOCS / "benchmarks.md"
    page = filled(path.read_text(encoding="utf-8"), name, text)
    page = filled(page, "hardware", f"The machine had {hardware()}.")
    path.write_text(page, encoding="utf-8")


def filled(page: str, name: str, text: str) -> str:
    section = re.compile(rf"(<!-- {name} -->\n).*?(<!-- /{name} -->)", re.DOTALL)
    updated, count = section.subn(lambda found: f"{found[1]}{text}\n{found[2]}", page)
    if not count:
        raise LookupError(f"docs/benchmarks.md has no section marked {json.dumps(name)}")
    return updated
