import json
from pathlib import Path

import pytest

from cluster import Cluster, until
from runner import dynamix

FIXTURES = Path(__file__).parent.parent / "fixtures"
MARKUP = "<b>bold</b>"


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
