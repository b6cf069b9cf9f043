"""The driver's page on a phone with emulated GPS, against a real worker."""

import json
import re
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from cluster import Cluster, until
from conftest import FIXTURES, PHONE, SCREENSHOTS, place, planned, town
from relay import Relay
from runner import dynamix

SPEED = 15
DUE = ["e0_0", "e1_0", "n2_0", "n2_1", "e1_2", "n1_1"]
COMPASS = {"north": (0, 1), "east": (1, 0), "south": (0, -1), "west": (-1, 0)}
# Notes what the page asks of the phone, and each fix once the page has taken it.
SPY = """
window.said = []; window.locks = 0;
speechSynthesis.speak = (words) => said.push(words.text);
navigator.wakeLock.request = async () => locks++;
const watch = navigator.geolocation.watchPosition.bind(navigator.geolocation);
navigator.geolocation.watchPosition = (take, ...rest) =>
  watch((fix) => { take(fix); window.lastFix = [fix.coords.longitude, fix.coords.latitude]; }, ...rest);
"""


@contextmanager
def running(folder, settings):
    clock = f'delivery = "40s"\n[clock]\nspeed = {SPEED}\norigin = "{datetime.now(UTC).isoformat()}"\n'
    with Cluster(folder, settings + clock) as cluster:
        cluster.relay = cluster.enter_context(Relay(planned(cluster).url))
        yield cluster


@pytest.fixture
def fleet(tmp_path):
    with running(tmp_path, town(tmp_path, DUE)) as cluster:
        yield cluster


@contextmanager
def edited_town(folder, edit):
    """The town with no street due, on the clock of UTC, after `edit` has changed its problem file."""
    settings = town(folder, []) + 'time_zone = "UTC"\n'
    problem = json.loads((folder / "town.json").read_text())
    problem["rules"] |= {"wait_m": 250, "until_s": 28_800}
    edit(problem)
    (folder / "town.json").write_text(json.dumps(problem))
    with running(folder, settings) as cluster:
        yield cluster


class Driver:
    """Knows only where the junctions are, and does what the page says."""

    def __init__(self, new_page, fleet, **options):
        lon, lat = place(0, 0)
        self.page = new_page(
            **PHONE, permissions=["geolocation"], geolocation={"longitude": lon, "latitude": lat}, **options
        )
        self.page.add_init_script(SPY)
        link = dynamix("driver-link", "t1", "--config", fleet.config).strip()
        self.page.goto(f"{fleet.relay.url}/map/driver#{link.split('#')[1]}")
        self.at, self.heading, self.is_spraying, self.driven = (0, 0), None, False, []

    def read(self, part):
        return self.page.locator(f"#{part}").text_content()

    def move_to(self, column, row):
        lon, lat = place(column, row)
        self.page.context.set_geolocation({"longitude": lon, "latitude": lat, "accuracy": 5})
        self.page.wait_for_function("([lon, lat]) => window.lastFix?.[0] === lon && lastFix[1] === lat", arg=[lon, lat])

    def switch_spray(self, is_on):
        if is_on != self.is_spraying:
            self.page.locator("#spraying").dispatch_event("click")
            self.is_spraying = is_on

    def drive_a_block(self):
        """Returns whether there is another."""
        if self.heading is None:
            expect(self.page.locator("#turn")).to_contain_text("Head")
            self.heading = COMPASS[self.read("turn").split()[1]]
            self.switch_spray(self.read("spray-now") == "Spray on")
        (x, y), (east, north) = self.at, self.heading
        for tenth in range(1, 10):
            time.sleep((5.4 if self.is_spraying else 2.7) / SPEED)
            self.move_to(x + east * tenth / 10, y + north * tenth / 10)
            if tenth == 5:
                self.switch_spray(self.read("spray-now") == "Spray on")
        self.at = (x + east, y + north)
        self.driven.append((f"{'e' if east else 'n'}{min(x, x + east)}_{min(y, y + north)}", self.is_spraying))
        turn = self.read("turn") if self.read("distance") in ("10 m", "20 m") else ""
        if change := re.fullmatch(r"Spray (on|off) in [12]0 m", self.read("spray-next")):
            self.switch_spray(change[1] == "on")
        time.sleep(2.7 / SPEED)
        self.move_to(*self.at)
        turns = {"Turn left": (-north, east), "Turn right": (north, -east), "Turn round": (-east, -north)}
        self.heading = turns.get(turn, self.heading)
        return not turn.startswith("Arrive")


def state_of(fleet):
    return fleet.ask("status")["trucks"][0]["state"]


def test_a_phone_drives_its_route_takes_a_new_one_and_loses_its_connection(fleet, new_page):
    driver = Driver(new_page, fleet)
    page = driver.page
    page.get_by_role("button", name="Voice").click()
    driver.drive_a_block()
    dynamix("alert", "--config", fleet.config, "--id=dust", "--link=e1_3", "--window=2h")
    expect(page.locator("#changed")).to_have_text(re.compile(r"Route of \d\d:\d\d: the alert “玉林西路”"))
    driver.drive_a_block()
    said = page.evaluate("said")
    assert "New route: the alert “玉林西路”" in said, said
    assert any(re.match(r"Turn .* in \d+ m", words) for words in said), said
    assert page.evaluate("locks") > 0

    fleet.relay.is_cut = True
    heard = fleet.ask("status")["trucks"][0]["last_heard"]
    driver.drive_a_block()
    page.reload()
    expect(page.locator("#trouble")).to_contain_text("No connection. Go on; your positions will be sent later")
    driver.drive_a_block()
    assert (
        datetime.fromisoformat(fleet.ask("status")["trucks"][0]["last_heard"]).timestamp()
        < datetime.fromisoformat(heard).timestamp() + 20
    )
    fleet.relay.is_cut = False
    while driver.drive_a_block():
        assert len(driver.driven) < 30, driver.driven
    expect(page.locator("#turn")).to_have_text("No route now")
    expect(page.locator("#trouble")).to_be_hidden()

    assert driver.at == (0, 0) and sorted(link for link, sprayed in driver.driven if sprayed) == sorted([*DUE, "e1_3"])
    report = json.loads(
        dynamix("report", "--config", fleet.config, "--format=geojson", "--from=yesterday", "--to=today")
    )
    entries = [feature["properties"] for feature in report["features"]]
    passes = sorted((entry["link"], entry["result"], entry["plate"]) for entry in entries if entry["kind"] == "pass")
    assert passes == sorted((link, "confirmed", "川A12345") for link in [*DUE, "e1_3"])
    assert [entry["in_time"] for entry in entries if entry["kind"] == "alert"] == [True]


def test_the_buttons_reach_the_worker_in_chinese_and_a_revoked_link_is_shown_nothing(fleet, new_page):
    driver = Driver(new_page, fleet, locale="zh-CN")
    page = driver.page
    expect(page.locator("#turn")).to_have_text(re.compile("向[东北]出发"))
    east, north = (1, 0) if "东" in driver.read("turn") else (0, 1)
    for tenth in range(1, 8):
        time.sleep(5.4 / SPEED)
        driver.move_to(east * tenth / 10, north * tenth / 10)
    page.screenshot(path=SCREENSHOTS / "driver-zh.png")

    def press(name, then=None):
        page.get_by_role("button", name=name).first.click()
        if then:
            page.locator("dialog[open]").get_by_role("button", name=then).click()

    press("道路不通", then="下一路段")
    assert until(lambda: fleet.ask("status").get("blockages"))[0]["truck"] == "t1"
    expect(page.locator("#changed")).to_contain_text("无法通行")
    press("加满／用完", then="没有，水已用完")
    until(lambda: not fleet.ask("status")["trucks"][0].get("water_l"))
    press("加满／用完", then="确定")
    until(lambda: fleet.ask("status")["trucks"][0].get("water_l") == 10_000)
    for name, then, state in (("休息", None, "on_break"), ("车辆故障", "确定", "broken_down")):
        press(name, then)
        until(lambda state=state: state_of(fleet) == state)
        press("恢复作业")
        until(lambda state=state: state_of(fleet) != state)
    dynamix("command", "hold", "rain", "--config", fleet.config)
    expect(page.locator("#order")).to_contain_text("因降雨暂停作业")

    dynamix("driver-link", "t1", "--revoke", "--config", fleet.config)
    expect(page.locator("#turn")).to_contain_text("此链接无效")
    assert page.locator("#way path").count() == 0 and page.evaluate("localStorage.length") == 0


def test_a_truck_is_told_to_leave_later_and_that_its_street_takes_two_passes(tmp_path, new_page):
    def edit(problem):
        problem["demands"] = [{"link": "e0_0", "earliest_s": 7200, "count": 2}]

    with edited_town(tmp_path, edit) as fleet:
        page = Driver(new_page, fleet).page
        expect(page.locator("#order")).to_have_text(re.compile(r"Leave at \d\d:\d\d, because the first street's hours"))
        expect(page.locator("#here")).to_contain_text("One of 2 passes")
        expect(page.locator("#spray-now")).to_have_text("Spray off")
        page.screenshot(path=SCREENSHOTS / "driver-leave-later.png")


def test_a_truck_under_way_is_told_to_wait_for_the_hours_of_a_street(tmp_path, new_page):
    def edit(problem):
        problem["demands"] = [
            {"link": "e0_0", "direction": "forward", "latest_s": 300},
            {"link": "e1_0", "direction": "forward", "earliest_s": 1800},
        ]

    with edited_town(tmp_path, edit) as fleet:
        driver = Driver(new_page, fleet)
        driver.drive_a_block()
        expect(driver.page.locator("#order")).to_have_text(re.compile(r"Wait until \d\d:\d\d, for the street's hours"))
        driver.page.screenshot(path=SCREENSHOTS / "driver-wait.png")


def test_a_truck_is_told_to_wait_for_the_end_of_a_ban(tmp_path, new_page):
    def edit(problem):
        start, end = (datetime.now(UTC) + timedelta(hours=hours) for hours in (-1, 2))
        problem["rules"]["bans"] = [{"id": "market", "during": [{"hours": f"{start:%H:%M}-{end:%H:%M}"}]}]
        problem["links"][0]["bans"] = ["market"]
        problem["demands"] = [{"link": "e0_0", "direction": "forward"}]

    with edited_town(tmp_path, edit) as fleet:
        page = Driver(new_page, fleet).page
        expect(page.locator("#order")).to_have_text(re.compile(r"Wait until \d\d:\d\d, when the ban on trucks ends"))
        page.screenshot(path=SCREENSHOTS / "driver-ban.png")


def test_a_slip_of_the_finger_is_taken_back_and_a_forgotten_switch_brings_a_reminder(tmp_path, new_page):
    def edit(problem):
        problem["demands"] = [{"link": "e0_0", "direction": "forward"}]

    with edited_town(tmp_path, edit) as fleet:
        driver = Driver(new_page, fleet)
        page, switch = driver.page, driver.page.locator("#spraying")
        expect(page.locator("#spray-now")).to_have_text("Spray on")
        switch.evaluate("switch_ => { switch_.click(); switch_.click(); }")
        driver.move_to(0.1, 0)
        with page.expect_request(lambda request: '"positions":[{' in (request.post_data or "")) as sent:
            time.sleep(5.4 / SPEED)
            driver.move_to(0.2, 0)
        assert all("spraying" not in fix for fix in sent.value.post_data_json["positions"])

        switch.click()
        time.sleep(10 / SPEED)
        switch.click()
        for tenth in range(3, 7):
            time.sleep(5.4 / SPEED)
            driver.move_to(tenth / 10, 0)
        expect(page.locator("#order")).to_contain_text("If the spray is on, press Spraying")
        page.screenshot(path=SCREENSHOTS / "driver-reminder.png")
        switch.click()
        expect(page.locator("#order")).to_be_hidden()
        switch.click()
        page.get_by_role("button", name="Stop using the switch").click()
        assert "spraying" not in json.loads(page.evaluate("localStorage.getItem(localStorage.key(0))"))
        page.get_by_role("button", name="On a break").click()
        expect(page.locator("#spray-now")).to_have_text("Spray off")


def test_an_old_small_phone_in_another_zone_keeps_its_voice_and_sends_nothing_while_hidden(tmp_path, new_page):
    def edit(problem):
        problem["demands"] = [{"link": "e0_0"}]

    def old_phone(**options):
        page = new_page(**options | {"viewport": {"width": 320, "height": 568}})
        page.add_init_script("delete AbortSignal.timeout")
        return page

    with edited_town(tmp_path, edit) as fleet:
        page = Driver(old_phone, fleet, timezone_id="Asia/Kathmandu").page
        planned_at = datetime.fromisoformat(fleet.ask("status")["last_replan"]["time"])
        expect(page.locator("#changed")).to_contain_text(f"Route of {planned_at:%H:%M}")
        page.get_by_role("button", name="Voice").click()
        page.reload()
        expect(page.get_by_role("button", name="Voice")).to_have_attribute("aria-pressed", "true")
        for name, width, height in (("upright", 320, 568), ("sideways", 568, 320)):
            page.set_viewport_size({"width": width, "height": height})
            for part in ("turn", "spray", "spraying", "voice"):
                expect(page.locator(f"#{part}")).to_be_in_viewport(ratio=1)
            page.screenshot(path=SCREENSHOTS / f"driver-small-{name}.png")

        page.evaluate("""Object.defineProperty(document, "hidden", {value: true});
            document.dispatchEvent(new Event("visibilitychange"))""")
        expect(page.locator("#trouble")).to_contain_text("There is no GPS position now")
        page.wait_for_timeout(1000)
        sent = []
        page.on("request", lambda request: sent.append(request.post_data_json["positions"]))
        page.wait_for_timeout(30_000 / SPEED)
        assert sent and not any(sent), sent


def along_alder_street(problem):
    problem["demands"] = [{"link": link, "direction": "forward"} for link in ("e0_0", "e1_0", "e2_0")]


def drive_east(driver, first, last):
    """In tenths of a block from the yard."""
    for tenth in range(first, last + 1):
        time.sleep(5.4 / SPEED)
        driver.move_to(tenth / 10, 0)


def test_a_blocked_street_is_chosen_on_a_map_left_by_turning_round_and_opened_again(tmp_path, new_page):
    with edited_town(tmp_path, along_alder_street) as fleet:
        driver = Driver(new_page, fleet)
        page = driver.page
        expect(page.locator("#spray-now")).to_have_text("Spray on")
        drive_east(driver, 1, 15)
        page.get_by_role("button", name="Street blocked").click()
        expect(page.locator("#streets button")).to_have_text(
            [
                "A: this one, Alder Street, from Avenue 2 to Avenue 3",
                re.compile(r"B: the next, Alder Street, from Avenue 3 to Avenue 4, in [78]0 m"),
            ]
        )
        expect(page.locator("#choices text")).to_have_text(["A", "B"])
        page.screenshot(path=SCREENSHOTS / "driver-which-blocked.png")
        page.locator("#streets button.a").dblclick()
        expect(page.locator("#turn")).to_have_text("Turn round here, and go back")
        expect(page.locator("#spray-now")).to_have_text("Spray off")
        assert [blockage["link"] for blockage in fleet.ask("status")["blockages"]] == ["e1_0"]
        assert state_of(fleet) == "working"
        page.screenshot(path=SCREENSHOTS / "driver-turn-back.png")
        for tenth in (14, 13, 12):
            time.sleep(5.4 / SPEED)
            driver.move_to(tenth / 10, 0)
        expect(page.locator("#turn")).to_have_text("Turn right")

        page.reload()
        page.get_by_role("button", name="Street blocked").click()
        page.get_by_role("button", name="Open again: Alder Street").click()
        until(lambda: "blockages" not in fleet.ask("status"))
        expect(page.locator("#changed")).to_contain_text("Alder Street was opened")


def test_a_refill_stays_on_the_page_until_it_is_made_or_skipped_and_both_can_be_undone(tmp_path, new_page):
    def edit(problem):
        along_alder_street(problem)
        problem["trucks"] = [{"id": "t1", "depot": "yard", "tank_l": 200, "water_l": 100}]
        problem["water_points"] = [{"id": "H7", "node": "1_0", "fill_s": 1800}]

    with edited_town(tmp_path, edit) as fleet:
        driver = Driver(new_page, fleet)
        page = driver.page
        page.get_by_role("button", name="Voice").click()
        drive_east(driver, 1, 6)
        expect(page.locator("#turn")).to_have_text("Stop and refill at H7")
        expect(page.locator("#stop")).to_be_hidden()
        drive_east(driver, 7, 11)
        expect(page.locator("#stop")).to_be_visible()
        assert {"Stop and refill at H7 in 60 m", "Stop and refill at H7"} <= set(page.evaluate("said"))
        page.screenshot(path=SCREENSHOTS / "driver-refill.png")

        reports = []
        page.on("request", lambda request: reports.extend(re.findall("DRIVER_REPORT_\\w+", request.post_data or "")))
        for name in ("Skip this refill", "The tank is full"):
            page.get_by_role("button", name=name).click()
            expect(page.locator("#stop")).to_be_hidden()
            page.get_by_role("button", name="Undo").click()
            expect(page.locator("#turn")).to_have_text("Stop and refill at H7")
        page.get_by_role("button", name="The tank is full").click()
        expect(page.locator("#undo")).to_be_hidden()
        until(lambda: fleet.ask("status")["trucks"][0]["water_l"] > 180)
        expect(page.locator("#turn")).not_to_contain_text("refill")
        assert reports == ["DRIVER_REPORT_REFILLED"]


def test_the_desk_sees_that_a_phone_has_no_position_and_a_report_does_not_renew_it(tmp_path, new_page):
    with edited_town(tmp_path, along_alder_street) as fleet:
        driver, desk = Driver(new_page, fleet), new_page()
        desk.goto(fleet.relay.url)
        expect(driver.page.locator("#spray-now")).to_have_text("Spray on")
        drive_east(driver, 1, 3)
        expect(desk.locator("#troubled li")).to_have_count(0)
        driver.page.context.set_geolocation({"longitude": place(0.4, 0)[0], "latitude": 30.63, "accuracy": 900})
        expect(desk.locator("#troubled li")).to_contain_text("the driver's phone has no position")
        driver.page.wait_for_timeout(1000)
        heard = fleet.ask("status")["trucks"][0]["last_heard"]
        driver.page.get_by_role("button", name="On a break").click()
        until(lambda: state_of(fleet) == "on_break")
        assert fleet.ask("status")["trucks"][0]["last_heard"] == heard
        driver.move_to(0.4, 0)
        expect(desk.locator("#troubled li")).to_have_count(0)


def test_a_roundabout_is_one_instruction_with_its_exit(tmp_path, new_page):
    case = FIXTURES / "maps/roundabout"
    problem = dynamix("import", case / "map.osm", "--depot=104.05,30.62", "--streets", case / "streets.csv")
    settings = town(tmp_path, [])
    (tmp_path / "town.json").write_text(problem)
    with running(tmp_path, settings) as fleet:
        page = Driver(new_page, fleet).page
        page.context.set_geolocation({"longitude": 104.05, "latitude": 30.62, "accuracy": 5})
        expect(page.locator("#turn")).to_contain_text("Head north")
        page.context.set_geolocation({"longitude": 104.05, "latitude": 30.6204, "accuracy": 5})
        expect(page.locator("#turn")).to_have_text("At the roundabout, take the 3rd exit")
        expect(page.locator("#street")).to_have_text("West Road")
        page.screenshot(path=SCREENSHOTS / "driver-roundabout.png")
