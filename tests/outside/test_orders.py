"""What the dispatcher sees before an order, can take back after it, and is told without looking."""

import itertools
import json
import re
import time
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from cluster import Cluster, get, until
from conftest import PHONE, SCREENSHOTS, place, planned, showing, town
from runner import dynamix
from test_map import DUE, find, opened, press

# Counts the tones that the page plays, and notes its notifications.
SPY = """
window.tones = 0; window.notified = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (when) { tones++; start.call(this, when); };
window.Notification = class {
  static permission = "granted";
  static requestPermission = async () => "granted";
  constructor(title, { body }) { notified.push(body); }
};
"""


@pytest.fixture
def desk(tmp_path):
    with Cluster(tmp_path, town(tmp_path, DUE) + 'time_zone = "Asia/Shanghai"\n') as cluster:
        yield cluster


def raise_alert(cluster, name, link, *more):
    dynamix("alert", "--config", cluster.config, "--id", name, "--name", name, "--link", link, *more)


def test_an_alert_is_given_to_a_truck_by_keyboard_after_a_look_at_what_that_does(desk, new_page):
    page = opened(new_page, planned(desk))
    raise_alert(desk, "Gate", "n3_2")
    raise_alert(desk, "Market", "e0_3")
    row = page.locator("#alerts li[data-id=Gate]")
    expect(row).to_contain_text("t1")
    row.get_by_role("button", name="Choose truck").press("Enter")
    page.locator("#assign-truck").select_option("t2")
    expect(page.locator("#forecast li").first).to_have_text(re.compile(r"Gateplanned · t1 · \S+ → planned · t2 · \S+"))
    expect(page.locator("#forecast")).to_contain_text("t2 home: no trip →")
    page.screenshot(path=SCREENSHOTS / "assign.png")
    assert desk.ask("status")["alerts"][0]["trucks"] == ["t1"]
    page.get_by_role("button", name="Give it").press("Enter")
    expect(row).to_contain_text("given to t2")
    until(lambda: desk.ask("status")["alerts"][0]["trucks"] == ["t2"])
    press(page, "Undo")
    expect(row).not_to_contain_text("given to")


def test_a_dismissal_is_undone_at_once_or_later_on_a_phone_in_chinese(desk, new_page):
    page = opened(new_page, planned(desk), locale="zh-CN", **PHONE)
    raise_alert(desk, "工地", "n3_2", "--suspected")
    for undo, restored in (("撤回", "工地-r1"), ("恢复", "工地-r1-r1")):
        press(page, "忽略")
        expect(page.locator("#alerts li.over")).to_have_count(restored.count("-r"))
        expect(page.locator("#undo")).to_be_in_viewport()
        page.screenshot(path=SCREENSHOTS / "undo-zh.png")
        press(page, undo)
        expect(page.locator(f"#alerts li[data-id='{restored}']")).to_contain_text("确认")


def test_a_closure_that_cuts_off_the_depot_asks_first(desk, new_page):
    page = opened(new_page, planned(desk))
    dynamix("command", "close", "n0_0", "--config", desk.config)
    find(page, "alder")
    press(page, "Close the whole street")
    expect(page.locator("#question")).to_contain_text("No truck could leave or reach the depot yard.")
    expect(page.locator("#question")).to_contain_text("3.0 km of other streets, of which 900 m is on the list: ")
    page.screenshot(path=SCREENSHOTS / "cut-off.png")
    press(page, "Cancel")
    assert desk.ask("status")["streets"].count("c") == 1
    press(page, "Close the whole street", then="Yes")
    expect(page.locator("#answer")).to_have_text("Closed: Alder Street.")


def test_a_road_with_no_name_is_called_by_a_street_near_it(tmp_path, new_page):
    settings = town(tmp_path, DUE)
    problem = json.loads((tmp_path / "town.json").read_text())
    problem["nodes"].append({"id": "end", "lon": place(4, 3)[0], "lat": place(4, 3)[1]})
    problem["links"].append({"id": "lane", "from": "3_3", "to": "end", "length_m": 150})
    (tmp_path / "town.json").write_text(json.dumps(problem))
    with Cluster(tmp_path, settings) as cluster:
        page = opened(new_page, planned(cluster))
        dynamix("alert", "--config", cluster.config, "--link=lane")
        called = "an unnamed road near (Avenue 4|玉林西路)"
        expect(page.locator("#alerts li b")).to_have_text(re.compile(called))
        find(page, "lane")
        expect(page.locator("#card h3")).to_have_text(re.compile(called))
        press(page, "Close this block")
        expect(page.locator("#answer")).to_have_text(re.compile(f"Closed: {called}"))
        expect(page.locator("#plan")).to_contain_text(re.compile(f"a block of {called} was closed"))


def test_news_makes_one_sound_and_one_notification_and_a_reload_makes_none(desk, new_page):
    def watched(**options):
        page = new_page(**options)
        page.add_init_script(SPY)
        return page

    page = opened(watched, planned(desk))
    press(page, "Sound")
    page.wait_for_function("() => tones === 2")
    raise_alert(desk, "Gate", "n3_2", "--suspected")
    page.wait_for_function("() => notified.length")
    raise_alert(desk, "Market", "e2_3", "--window=10s")
    page.wait_for_function("() => notified.length === 2")
    page.wait_for_timeout(1500)
    wanted = ["The alert “Gate” waits to be confirmed.", "The alert “Market” will be late."]
    assert page.evaluate("[notified, tones]") == [wanted, 6]
    page.reload()
    expect(page).to_have_title("(2) Dynamix")
    expect(page.locator("#notify")).to_have_attribute("aria-pressed", "true")
    assert page.evaluate("[notified, tones]") == [[], 0]


def test_among_50_trucks_and_200_alerts_what_needs_a_person_is_on_the_screen(tmp_path, new_page):
    settings = town(tmp_path, DUE)
    problem = json.loads((tmp_path / "town.json").read_text())
    problem["trucks"] = [{"id": f"t{number}", "depot": "yard"} for number in range(1, 51)]
    (tmp_path / "town.json").write_text(json.dumps(problem))
    with Cluster(tmp_path, settings + "[limits]\nalerts_per_second = 1000\n") as cluster:
        worker, page = planned(cluster), new_page(viewport={"width": 1366, "height": 768})
        api = f"{worker.url}/api"
        page.goto(worker.url)
        alerts = [
            {"id": f"a{number}", "link_ids": [problem["links"][number % 24]["id"]], "window": "36000s"}
            for number in range(198)
        ]
        alerts += [
            {"id": "y-unsure", "link_ids": ["n3_2"], "suspected": True},
            {"id": "z-late", "link_ids": ["e2_3"], "window": "1s"},
        ]
        page.evaluate(
            """([url, alerts]) => Promise.all(alerts.map((alert) => fetch(url,
              {method: "POST", headers: {"Content-Type": "application/json"}, body: JSON.stringify(alert)})))""",
            [f"{api}/fleets/town/alert", alerts],
        )
        token = dynamix("driver-link", "t47", "--config", cluster.config).strip().split("/")[-1]
        report = {"lon": place(0, 0)[0], "lat": place(0, 0)[1], "report": "DRIVER_REPORT_BROKEN_DOWN"}
        headers = {"Authorization": f"Bearer {token}"}
        assert page.request.post(f"{api}/driver/town/t47", data={"positions": [report]}, headers=headers).ok

        expect(page.locator("#alerts-title")).to_have_text("Alerts: 200 open, 2 need you")
        expect(page.locator("#trucks li")).to_have_count(50)
        for row in ("#troubled [data-id=t47]", "#alerts [data-id=z-late]", "#alerts [data-id=y-unsure]"):
            expect(page.locator(row)).to_be_in_viewport(ratio=1)
        assert page.locator("#alerts li").first.get_attribute("data-id") == "y-unsure"
        page.screenshot(path=SCREENSHOTS / "crowded.png")
        page.get_by_role("button", name="Confirm").focus()
        dynamix("command", "dismiss", "z-late", "--config", cluster.config)
        expect(page.locator("#alerts-title")).to_have_text("Alerts: 199 open, 1 need you")
        expect(page.get_by_role("button", name="Confirm")).to_be_focused()


def test_a_haze_is_one_notice_and_a_sensors_curve_is_drawn(tmp_path, new_page):
    names = ["gate", "north", "south", "east"]
    rows = "".join("{},{},{}\n".format(name, *place(number, 1)) for number, name in enumerate(names))
    (tmp_path / "sensors.csv").write_text(f"id,lon,lat\n{rows}")
    source = '[[fleet.source]]\nname = "air"\npath = "/air"\nid = "/id"\ntime = "/time"\npm10 = "/pm10"\n'
    # It is afternoon in this zone, so that the last hours are all of today.
    zone = f"Etc/GMT{datetime.now(UTC).hour - 12:+}"
    with Cluster(tmp_path, town(tmp_path, DUE) + f'time_zone = "{zone}"\nsensors = "sensors.csv"\n{source}') as cluster:
        worker = planned(cluster)
        page = opened(new_page, worker)
        for step, name in itertools.product(range(37), names):
            pm10 = min(230, 40 + 8 * step) + step % 3 + (300 if name == "gate" and step > 30 else 0)
            assert get(f"{worker.url}/air?id={name}&pm10={pm10}&time={int(time.time()) - 300 * (36 - step)}")
        expect(page.locator("#haze")).to_contain_text("µg/m³ all over the district since")
        expect(page.locator("#alerts li b")).to_have_text(["gate"])
        page.locator("#sensors li").first.get_by_role("button", name="Curve").click()
        expect(page.locator("#history-title")).to_have_text("gate")
        expect(page.locator("#history-curve .background")).to_have_attribute("d", re.compile("^M.*L"))
        page.screenshot(path=SCREENSHOTS / "curve.png")
        report = showing(new_page, dynamix("report", "--config", cluster.config))
        report.locator("svg.curve").first.screenshot(path=SCREENSHOTS / "report-curve.png")
        expect(report.locator("svg.curve")).to_have_count(4)
