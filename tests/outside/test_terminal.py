import subprocess
import sys
from pathlib import Path

import pytest

from cluster import until
from conftest import planned


@pytest.mark.parametrize("release", [".", "tests/fixtures/release-0.1", "tests/fixtures/release-ee9a22c"])
def test_the_example_terminal_of_each_release_gets_its_route_and_is_heard(village, release):
    planned(village)
    example = Path(__file__).parent.parent.parent / release / "examples/terminal.py"
    command = [sys.executable, example, village.url, "village", "t1", "30.6318", "104.0621"]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    truck = until(lambda: next((t for t in village.ask("status")["trucks"] if "version_held" in t), None))
    assert (truck["id"], truck["version_held"]) == ("t1", truck["route_version"])
    assert said.startswith(f"route {truck['route_version']}: ")
