"""Follows docs/your-city.md and docs/chores.md word for word, but for installing, and with free ports."""

import os
import re
import shlex
import shutil
import subprocess
from contextlib import ExitStack
from pathlib import Path

from playwright.sync_api import expect

from cluster import free_port, get, until
from runner import BINARY

DOCS = Path(__file__).parent.parent.parent / "docs"
INSTALLING = ("cargo install", "pip install", "cp pyrosm/")
SERVERS = ("nats-server", "dynamix run", "dynamix simulate")


def blocks(page):
    """Each with the file name that the sentence before it ends in, if any."""
    return re.findall(r"(?:`(\S+)`:\n\n)?```(\w+)\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


def test_your_own_city_and_its_chores(tmp_path, new_page):
    shutil.copy(Path(os.environ["DYNAMIX_DATA"]) / "maps/helsinki-centre.osm.pbf", tmp_path / "Helsinki.osm.pbf")
    port, address, said = free_port(), f"127.0.0.1:{free_port()}", {}
    path = f"{BINARY.parent}:{os.environ['PATH']}"
    env = os.environ | {"PATH": path, "DYNAMIX_NATS_URL": f"nats://127.0.0.1:{port}", "DYNAMIX_HTTP_LISTEN": address}

    def run(line):
        done = subprocess.run(line, shell=True, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, f"{line}: {done.stderr}"
        said[line] = done.stdout
        return done.stdout

    with ExitStack() as servers:

        def start(line):
            own = ["--port", str(port), "--store_dir", str(tmp_path)] if line.startswith("nats-server") else []
            process = servers.enter_context(subprocess.Popen(shlex.split(line) + own, cwd=tmp_path, env=env))
            servers.callback(process.kill)
            if line == "dynamix run":
                until(lambda: get(f"http://{address}/readyz"))
            if line == "dynamix simulate":
                until(lambda: re.search(r"dynamix_positions_total\S* [1-9]", get(f"http://{address}/metrics")))

        for name, kind, text in blocks("your-city.md"):
            if kind != "sh":
                (tmp_path / name).write_text(text, encoding="utf-8")
                continue
            for line in text.splitlines():
                if line.startswith(SERVERS):
                    start(line)
                elif not line.startswith(INSTALLING):
                    run(line)

        assert re.search("planned|late", said["dynamix alert --street Bulevardi"])
        assert "Arrive at depot yard" in (tmp_path / "sheets.html").read_text(encoding="utf-8")
        assert "still due" in (tmp_path / "today.html").read_text(encoding="utf-8").lower()
        page = new_page()
        page.goto(said["dynamix driver-link t2"].splitlines()[0])
        expect(page.get_by_text("ABC-102").first).to_be_visible()

        table = (DOCS / "chores.md").read_text(encoding="utf-8").split("## Changing")[0]
        commands = re.findall(r"`(dynamix [^`]+)`", table) + blocks("chores.md")[0][2].splitlines()
        assert len(commands) >= 10
        for line in commands:
            run(line)
