"""The inspector's page on a phone with emulated GPS, against a real worker."""

import asyncio
import base64
import json
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import nats
import pytest
from playwright.sync_api import expect

from cluster import Cluster, until
from conftest import MARKUP, PHONE, SCREENSHOTS, place, planned, town
from relay import Relay
from runner import BINARY, dynamix

# Noise is the worst case for JPEG.
LARGE_PHOTO = """() => {
  const canvas = Object.assign(document.createElement("canvas"), {width: 3000, height: 2000});
  const pixels = new ImageData(3000, 2000);
  pixels.data.forEach((_, at) => (pixels.data[at] = at % 4 === 3 ? 255 : Math.random() * 256));
  canvas.getContext("2d").putImageData(pixels, 0, 0);
  return canvas.toDataURL("image/jpeg", 0.95).split(",")[1];
}"""


def started(folder, more=""):
    (folder / "sensors.csv").write_text("id,lon,lat,radius_m\ngate,{},{},20\n".format(*place(2.5, 3)))
    return Cluster(folder, town(folder, ["e0_0"]) + 'time_zone = "UTC"\nsensors = "sensors.csv"\n' + more)


@pytest.fixture
def fleet(tmp_path):
    with started(tmp_path) as cluster:
        yield cluster


def inspector(new_page, fleet, at, role="inspector", **options):
    fleet.worker_url = planned(fleet, DYNAMIX_HTTP_TOKEN="open-sesame").url
    fleet.relay = fleet.enter_context(Relay(fleet.worker_url))
    printed = dynamix("user", "add", "patrol", "--role", role, "--config", fleet.config).split()
    lon, lat = place(*at)
    page = new_page(**PHONE | options, permissions=["geolocation"], geolocation={"longitude": lon, "latitude": lat})
    page.goto(f"{fleet.relay.url}/map/inspector#{printed[-1].split('#')[-1]}")
    expect(page.locator("#user")).to_contain_text("patrol")
    return page


def send_readings(fleet, values):
    async def send():
        async with await nats.connect(fleet.url) as client:
            for age, value in zip(range(len(values) - 1, -1, -1), values, strict=True):
                reading = {"time": (datetime.now(UTC) - timedelta(minutes=6 * age)).isoformat(), "pm10": value}
                await client.request("dynamix.town.dust.gate", json.dumps(reading).encode())

    # Playwright has an event loop running in this thread.
    with ThreadPoolExecutor() as pool:
        pool.submit(asyncio.run, send()).result()


def orders(fleet):
    table = dynamix("report", "--config", fleet.config, "--from=yesterday", "--to=tomorrow", "--table=orders")
    return [row.split(",")[-3] for row in table.splitlines() if ",patrol," in row]


def test_suspected_alerts_are_listed_by_distance_with_readings_and_are_confirmed_or_dismissed(fleet, new_page):
    page = inspector(new_page, fleet, at=(0.5, 0))
    assert "#" not in page.url
    expect(page.locator("#nothing")).to_be_visible()
    send_readings(fleet, [40, 45, 60, 180, 260, 310])
    dynamix("alert", "--config", fleet.config, "--id=z", "--link=e1_0", "--suspected", "--name", MARKUP)
    rows = page.locator("#suspected li")
    expect(rows.locator("b")).to_have_text([MARKUP, "gate"])
    expect(rows.first).to_contain_text("150 m to the east · Alder Street")
    expect(rows.last).to_contain_text(re.compile(r"310 µg/m³ at \d\d:\d\d; from 40 to 310 since"))
    expect(rows.last.locator("svg path")).to_have_attribute("d", re.compile("^M"))
    page.screenshot(path=SCREENSHOTS / "inspector.png")
    page.context.set_geolocation(dict(zip(("longitude", "latitude"), place(3, 3), strict=True)))
    expect(rows.locator("b")).to_have_text(["gate", MARKUP])

    page.get_by_role("button", name="Dismiss").first.dblclick()
    expect(rows.locator("b")).to_have_text([MARKUP])
    page.get_by_role("button", name="Undo").click()
    expect(rows.locator("b")).to_have_text(["gate", MARKUP])
    page.get_by_role("button", name="Confirm").first.press("Enter")
    expect(page.locator("#mine li")).to_contain_text(re.compile(r"Truck t1 \(川A12345\) comes at \d\d:\d\d"))
    page.get_by_role("button", name="Undo").click()
    expect(rows.locator("b")).to_have_text(["gate", MARKUP])
    expect(page.locator("#mine li")).to_have_count(0)
    assert orders(fleet) == ["dismissed", "restored", "confirmed", "unconfirmed"]

    dynamix("user", "revoke", "patrol", "--config", fleet.config)
    expect(page.locator("#token-trouble")).to_contain_text("was refused")
    expect(rows).to_have_count(0)


def test_a_report_with_a_photo_waits_out_a_lost_connection_and_a_reload_and_keeps_its_time(fleet, new_page):
    page = inspector(new_page, fleet, at=(2.5, 3), locale="zh-CN", viewport={"width": 320, "height": 568})
    photo = base64.b64decode(page.evaluate(LARGE_PHOTO))
    assert len(photo) > 3e6
    page.wait_for_function("async () => (await (await caches.open('dynamix')).keys()).length > 13")
    fleet.relay.is_cut = True
    expect(page.locator("#trouble")).to_contain_text("网络中断")
    page.get_by_role("button", name="在此上报扬尘").click()
    page.get_by_label("3：重度").check()
    page.get_by_label("备注").fill(MARKUP)
    page.locator("#photo-file").set_input_files({"name": "a.jpg", "mimeType": "image/jpeg", "buffer": b"no photo"})
    expect(page.locator("#photo-trouble")).to_contain_text("无法读取")
    page.locator("#photo-file").set_input_files({"name": "b.jpg", "mimeType": "image/jpeg", "buffer": photo})
    expect(page.locator("#photo-preview")).to_be_visible()
    page.screenshot(path=SCREENSHOTS / "inspector-form-zh.png")
    page.get_by_role("button", name="发送").dblclick()
    tapped = datetime.now(UTC)
    expect(page.locator("#outbox li")).to_have_count(1)
    page.reload()
    expect(page.locator("#outbox li")).to_contain_text("恢复网络后将自动发送")
    page.screenshot(path=SCREENSHOTS / "inspector-offline-zh.png")
    assert page.evaluate("document.documentElement.scrollWidth") <= 320
    page.wait_for_timeout(3000)

    fleet.relay.is_cut = False
    expect(page.locator("#mine li")).to_contain_text(re.compile(r"车辆 t1 \(川A12345\) 将于"))
    expect(page.locator("#unsent")).to_be_hidden()
    [alert] = fleet.ask("status")["alerts"]
    assert (alert["severity"], alert["note"], alert["street"]) == (3, MARKUP, "玉林西路")
    assert datetime.fromisoformat(alert["raised"]) < tapped + timedelta(seconds=1)

    desk = new_page()
    desk.add_init_script("sessionStorage.setItem('token', 'open-sesame')")
    desk.goto(fleet.worker_url)
    expect(desk.locator("#alerts q")).to_have_text(MARKUP)
    desk.get_by_role("button", name="Photo").click()
    desk.wait_for_function("() => document.getElementById('photo-image').naturalWidth >= 320")
    desk.screenshot(path=SCREENSHOTS / "desk-photo.png")


def test_the_page_says_that_the_truck_came(tmp_path, new_page):
    clock = f'delivery = "60s"\n[clock]\nspeed = 40\norigin = "{datetime.now(UTC).isoformat()}"\n'
    with started(tmp_path, clock) as fleet:
        page = inspector(new_page, fleet, at=(1.5, 2))
        fleet.start(BINARY, "simulate", "--config", fleet.config)
        page.get_by_role("button", name="Report dust here").click()
        page.get_by_role("button", name="Send").click()
        expect(page.locator("#mine li")).to_be_visible()
        until(lambda: any(alert.get("is_final") for alert in fleet.ask("status")["alerts"]), seconds=120)
        page.reload()
        expect(page.locator("#mine li.done")).to_contain_text(re.compile(r"Truck t\d.* came at \d\d:\d\d"))
        page.screenshot(path=SCREENSHOTS / "inspector-came.png")


def test_a_viewer_gets_no_buttons_and_a_phone_with_no_position_cannot_report(fleet, new_page):
    page = inspector(new_page, fleet, at=(0, 0), role="viewer")
    dynamix("alert", "--config", fleet.config, "--link=e1_0", "--suspected")
    expect(page.locator("#suspected li")).to_have_count(1)
    expect(page.get_by_role("button")).to_have_text(["Sign out"])

    lost = new_page(**PHONE)
    lost.goto(f"{fleet.worker_url}/map/inspector#open-sesame")
    expect(lost.locator("#suspected li")).to_have_count(1)
    expect(lost.locator("#trouble")).to_contain_text("Your position is not known yet")
    expect(lost.locator("#report")).to_be_disabled()


def test_what_was_pressed_offline_overrules_nobody_and_is_sent_in_no_other_name(fleet, new_page):
    page = inspector(new_page, fleet, at=(0.5, 0))
    dynamix("alert", "--config", fleet.config, "--id=z", "--link=e1_0", "--suspected")
    expect(page.locator("#suspected li")).to_have_count(1)
    fleet.relay.is_cut = True
    expect(page.locator("#trouble")).to_contain_text("No connection")
    page.get_by_role("button", name="Dismiss").click()
    dynamix("command", "confirm", "z", "--config", fleet.config)
    fleet.relay.is_cut = False
    expect(page.locator("#outbox")).to_contain_text("Someone else has decided")
    assert "is_final" not in fleet.ask("status")["alerts"][0]

    fleet.relay.is_cut = True
    expect(page.locator("#trouble")).to_contain_text("No connection")
    page.get_by_role("button", name="Report dust here").click()
    page.get_by_role("button", name="Send").click()
    expect(page.locator("#outbox li")).to_have_count(2)
    token = dynamix("user", "add", "relief", "--role", "inspector", "--config", fleet.config).split()[0]
    page.evaluate("token => { location.hash = token; }", token)
    fleet.relay.is_cut = False
    expect(page.locator("#user")).to_contain_text("relief")
    expect(page.locator("#trouble")).to_be_hidden()
    expect(page.locator("#outbox li")).to_have_count(0)
    assert len(fleet.ask("status")["alerts"]) == 1


def test_a_report_from_where_the_fleet_has_no_street_says_that_no_truck_comes(fleet, new_page):
    page = inspector(new_page, fleet, at=(9, 9))
    page.get_by_role("button", name="Report dust here").click()
    page.get_by_role("button", name="Send").click()
    expect(page.locator("#answer")).to_contain_text("No truck will come")
    expect(page.locator("#mine b")).to_contain_text("Dust, seen at")
