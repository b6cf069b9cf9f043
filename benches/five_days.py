"""Whether drivers keep their areas, over simulated days in a real district."""

import math
import subprocess
import tempfile
from pathlib import Path

from replanning import district
from runner import Json, measure, read
from tables import DOCS, WORK, percent, publish, table

# Each with what the measuring command calls it. The last is not in the picture.
DAYS = [
    ("Monday: the first plan", "usual"),
    ("Tuesday: the same again", "usual"),
    ("Wednesday: eight alerts", "alerts"),
    ("Thursday: t1 is away", "truck-away"),
    ("Friday: t1 is back", "usual"),
    ("a day that is planned afresh", "afresh"),
]
# Okabe and Ito's colours, which most colour-blind people can tell apart.
COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9"]
PANEL = 380


def five_days(data: Path) -> None:
    path = district(data, 0)
    days = measure("areas", path, *(kind for _, kind in DAYS))["days"]
    monday = days[0]["sprayers"]
    rows = []
    for (name, _), day in zip(DAYS, days, strict=True):
        present = set(day["sprayers"].values())
        of_those = [link for link, truck in monday.items() if truck in present]
        kept = sum(day["sprayers"].get(link) == monday[link] for link in of_those) / len(of_those)
        rows.append([name, f"{len(day['sprayers']):,}", percent(kept, 1), f"{day['distance_m'] / 1000:.1f}"])
    publish("five-days", table(["day", "streets sprayed", "with Monday's truck", "km of the cycle's plan"], rows))
    draw(read(path), [day["sprayers"] for day in days[:-1]])


def draw(problem: Json, days: list[dict[str, str]]) -> None:
    places = {node["id"]: (node["lon"], node["lat"]) for node in problem["nodes"]}
    lines = {
        link["id"]: [places[link["from"]], *link.get("shape", []), places[link["to"]]] for link in problem["links"]
    }
    points = [point for link in days[0] for point in lines[link]]
    west, north = min(lon for lon, _ in points), max(lat for _, lat in points)
    squeeze = math.cos(math.radians(north))
    span = max(max((lon - west) * squeeze, north - lat) for lon, lat in points)
    scale = (PANEL - 20) / span

    def path_of(link: str) -> str:
        return "M" + " ".join(
            f"{(lon - west) * squeeze * scale:.1f},{(north - lat) * scale:.1f}" for lon, lat in lines[link]
        )

    parts = []
    for number, sprayers in enumerate(days):
        parts.append(f'<g transform="translate({10 + number * PANEL},34)"><text y="-12">{DAYS[number][0]}</text>')
        for truck, colour in zip(problem["trucks"], COLOURS, strict=True):
            area = "".join(path_of(link) for link, sprayer in sprayers.items() if sprayer == truck["id"])
            parts.append(f'<path d="{area}" fill="none" stroke="{colour}" stroke-width="2"/>')
        parts.append("</g>")
    width, height = PANEL * len(days), PANEL + 30
    font = 'font-family="sans-serif" font-size="20"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" {font}>'
    picture = WORK / "five-days.svg"
    picture.write_text(f"{head}{''.join(parts)}</svg>", encoding="utf-8")
    with tempfile.TemporaryDirectory() as profile:
        flags = ["--headless", "--no-sandbox", f"--window-size={width + 20},{height}", f"--user-data-dir={profile}"]
        target = f"--screenshot={DOCS / 'five-days.png'}"
        subprocess.run(["chromium", *flags, target, picture], check=True, capture_output=True)
