"""How smoothly the dispatcher's map moves, in headless Chromium with no graphics card."""

import json
import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from cluster import Cluster, until
from tables import show, table

COUNT_FRAMES = """() => {
  window.gaps = [];
  let last = performance.now();
  const next = (now) => { gaps.push(now - last); last = now; requestAnimationFrame(next); };
  requestAnimationFrame(next);
}"""


def frames(problem: Path) -> None:
    settings = (
        f'[planning]\nplan_deadline = "3s"\n[[fleet]]\nid = "f"\nproblem = {json.dumps(str(problem.resolve()))}\n'
    )
    with (
        tempfile.TemporaryDirectory() as folder,
        Cluster(Path(folder), settings) as cluster,
        sync_playwright() as playwright,
    ):
        worker, rows = cluster.worker(), []
        until(lambda: worker.metric("dynamix_plans_total"))
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(worker.url)
        page.locator("#marks .truck").first.wait_for(state="attached")
        page.wait_for_timeout(1500)
        page.evaluate(COUNT_FRAMES)

        def drag() -> None:
            page.mouse.move(600, 400)
            page.mouse.down()
            for to in (400, 700, 500):
                page.mouse.move(to, to / 2, steps=60)
            page.mouse.up()

        def zoom() -> None:
            for turn in [-100] * 12 + [100] * 12 + [-100] * 12:
                page.mouse.wheel(0, turn)

        for name, gesture in (("dragging", drag), ("zooming", zoom)):
            page.evaluate("() => gaps.splice(0)")
            gesture()
            gaps = sorted(page.evaluate("() => gaps.splice(0)"))
            page.wait_for_timeout(1500)
            redraw = max(page.evaluate("() => gaps"))
            rows.append(
                [name, *(f"{gap:.0f} ms" for gap in (gaps[len(gaps) // 2], gaps[len(gaps) * 19 // 20], redraw))]
            )
    show("desk", table(["while", "median frame", "95th percentile", "longest frame afterwards"], rows))
