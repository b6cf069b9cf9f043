import json
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from cluster import Cluster, until
from runner import dynamix

FIXTURES = Path(__file__).parent.parent / "fixtures"
MARKUP = "<b>bold</b>"
SCREENSHOTS = Path(__file__).parent.parent.parent / "target/screenshots"
PHONE = {"viewport": {"width": 390, "height": 780}, "has_touch": True, "is_mobile": True}

expect.set_options(timeout=20_000)


@pytest.fixture
def village(tmp_path):
    """A planned fleet on the test village, with markup for a street's and a truck's name."""
    problem = json.loads(dynamix("import", FIXTURES / "village.osm"))
    for link in problem["links"]:
        link["name"] = MARKUP
    problem["trucks"] = [{"id": "t1", "depot": "d1", "tank_l": 700}, {"id": "<i&amp;", "depot": "d1", "tank_l": 700}]
    (tmp_path / "village.json").write_text(json.dumps(problem))
    settings = '[planning]\nplan_deadline = "200ms"\n[[fleet]]\nid = "village"\nproblem = "village.json"\n'
    with Cluster(tmp_path, settings) as cluster:
        yield cluster


def planned(cluster, **variables):
    worker = cluster.worker(**variables)
    until(lambda: worker.metric("dynamix_plans_total"))
    return worker


def showing(new_page, html):
    """A new page with this document. In a page that showed the map, the map's timers would go on running."""
    page = new_page()
    page.set_content(html)
    return page


def place(column, row):
    """A point of the town, whose blocks are 150 m long."""
    return 104.06 + column * 0.001568, 30.63 + row * 0.001349


def town(folder, due):
    """Four streets by four avenues, with the links `e<column>_<row>` eastwards and `n…` northwards."""
    cells = [(column, row) for column in range(4) for row in range(4)]
    names = ["Alder Street", "Birch Street", "Cedar Street", "玉林西路"]
    links = [(f"e{x}_{y}", f"{x}_{y}", f"{x + 1}_{y}", names[y]) for x, y in cells if x < 3]
    links += [(f"n{x}_{y}", f"{x}_{y}", f"{x}_{y + 1}", f"Avenue {x + 1}") for x, y in cells if y < 3]
    problem = {
        "version": 1,
        "rules": {"u_turn_m": 150},
        "trucks": [{"id": "t1", "depot": "yard", "plate": "川A12345"}, {"id": "t2", "depot": "yard", "spare": True}],
        "depots": [{"id": "yard", "node": "0_0"}],
        "nodes": [{"id": f"{x}_{y}", "lon": place(x, y)[0], "lat": place(x, y)[1]} for x, y in cells],
        "links": [dict(zip(("id", "from", "to", "name"), link, strict=True)) | {"length_m": 150} for link in links],
        "demands": [{"link": link} for link in due],
    }
    (folder / "town.json").write_text(json.dumps(problem))
    planning = '[planning]\nplan_deadline = "200ms"\nreplan_deadline = "200ms"\n'
    return f'{planning}[[fleet]]\nid = "town"\nproblem = "town.json"\n'


@pytest.fixture
def new_page():
    """Opens a page in a browser profile of its own. None may have an error."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "these tests need chromium on the PATH"
    with sync_playwright() as playwright:
        browser, errors = playwright.chromium.launch(executable_path=chromium), []

        def new_page(**options):
            page = browser.new_context(**{"locale": "en-GB"} | options).new_page()
            page.on("pageerror", lambda error: errors.append(error))
            page.set_default_timeout(20_000)
            return page

        yield new_page
        assert errors == []
