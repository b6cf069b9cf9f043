"""The dispatcher's map in headless Chromium."""

import http.server
import json
import math
import re
import threading
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from cluster import Cluster, get, until
from conftest import MARKUP, PHONE, SCREENSHOTS, place, planned, showing, town
from runner import BINARY, dynamix

DUE = [f"e{column}_{row}" for column in range(3) for row in range(3)]


@pytest.fixture
def desk(tmp_path):
    with Cluster(tmp_path, town(tmp_path, DUE) + 'time_zone = "Asia/Shanghai"\n') as cluster:
        yield cluster


def opened(new_page, worker, **options):
    page = new_page(**options)
    page.goto(worker.url)
    expect(page.locator("#trucks li")).to_have_count(2)
    return page


def press(page, name, then=None):
    page.get_by_role("button", name=name, exact=True).first.click()
    if then:
        page.locator("dialog[open]").get_by_role("button", name=then, exact=True).click()


def find(page, words):
    page.locator("#search").fill(words)
    page.locator("#search").press("Enter")


def scale(page):
    return float(page.locator("#chart").get_attribute("viewBox").split()[2])


def test_names_are_only_text_and_nothing_is_asked_of_another_site(village, new_page):
    worker, page, requests = planned(village), new_page(), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(worker.url)
    expect(page.locator("#marks .truck")).to_have_count(2)
    assert page.locator("#streets .due").get_attribute("d").count("M") > 5
    page.locator("#frame").click()
    expect(page.locator("#card h3")).to_have_text(MARKUP)
    expect(page.locator("#names text").first).to_have_text(MARKUP)
    page.locator("#trucks li").nth(1).click()
    expect(page.locator("#card h3")).to_have_text("The way of <i&amp;")
    assert all(url.startswith(worker.url) for url in requests)


def test_a_street_is_found_closed_and_opened(desk, new_page):
    page = opened(new_page, planned(desk))
    page.locator("#search").fill("nowhere")
    expect(page.locator("#matches")).to_have_text("No such street")
    find(page, "birch st")
    expect(page.locator("#card")).to_contain_text("due · link e1_1")
    expect(page.locator("#card")).to_contain_text("None in the last cycles")
    for action, answer, closed in (
        ("Close this block", "Closed: Birch Street.", 1),
        ("Close the whole street", "Closed: Birch Street.", 3),
        ("Open this block", "Opened: Birch Street.", 2),
        ("Open the whole street", "Opened: Birch Street.", 0),
    ):
        press(page, action)
        expect(page.locator("#answer")).to_have_text(answer)
        expect(page.locator("#streets .closed")).to_have_attribute("d", re.compile(f"^(M[^M]*){{{closed}}}$"))
    expect(page.locator("#plan")).to_contain_text(re.compile("Why: (a block of )?Birch Street was opened"))


def test_a_street_shows_its_last_passes(tmp_path, new_page):
    clock = f'delivery = "60s"\n[clock]\nspeed = 60\norigin = "{datetime.now(UTC).isoformat()}"\n'
    with Cluster(tmp_path, town(tmp_path, ["e1_0"]) + clock) as cluster:
        cluster.start(BINARY, "simulate", "--config", cluster.config)
        page = opened(new_page, planned(cluster))
        find(page, "alder")
        expect(page.locator("#card li")).to_have_text(re.compile(r"\d\d:\d\d · t1 · sprayed, confirmed"))
        expect(page.locator("#card p")).to_have_text("sprayed · link e1_0")

        press(page, "Today")
        expect(page.locator("#history-passes li")).to_have_text(re.compile(r"\d\d:\d\d · t1 · sprayed, confirmed"))
        expect(page.locator("#past .pass")).to_have_attribute("d", re.compile("^M"))
        expect(page.locator("#past .signalled")).to_have_attribute("d", re.compile("^M"))
        page.screenshot(path=SCREENSHOTS / "history.png")
        page.locator("#history-time").press("Home")
        expect(page.locator("#past .pass")).to_have_attribute("d", "")
        page.locator("#history-day").fill("2020-01-07")
        expect(page.locator("#history-passes li")).to_have_count(0)
        expect(page.locator("#history-note")).not_to_be_empty()


def test_an_alert_is_raised_shown_late_with_its_reason_and_withdrawn(desk, new_page):
    page = opened(new_page, planned(desk))
    find(page, "玉林")
    press(page, "Raise an alert here")
    page.get_by_label("Name").fill("Demolition")
    page.get_by_label("Radius, m").fill("10")
    page.get_by_label("Severity").select_option(label="3: heavy")
    page.get_by_label("Begin within, min").fill("0.5")
    press(page, "Raise")
    row = page.locator("#alerts li.late")
    expect(row).to_contain_text(re.compile(r"Demolition late.*玉林西路 · severity 3 · window \d\d:\d\d to"))
    expect(row.locator("strong")).to_have_text("Late: the way there takes too long")
    expect(page.locator("#marks .late")).to_have_text("Demolition")
    press(page, "Withdraw", then="Yes")
    expect(page.locator("#alerts li")).to_contain_text("withdrawn")

    for name, button, status in (("sure", "Confirm", "planned"), ("unsure", "Dismiss", "withdrawn")):
        dynamix("alert", "--config", desk.config, "--id", name, "--link", "n3_2", "--suspected")
        row = page.locator(f"#alerts li[data-id={name}]")
        row.get_by_role("button", name=button).click()
        expect(row).to_contain_text(f"Avenue 4 {status}")


def test_a_truck_shows_its_way_and_its_link_and_is_taken_out_only_after_asking(desk, new_page):
    page = opened(new_page, planned(desk))
    page.locator("#trucks li").first.click()
    expect(page.locator("#card h3")).to_have_text("The way of t1 川A12345")
    expect(page.locator("#card li").first).to_contain_text("Head")
    expect(page.locator("#card li").last).to_contain_text("Arrive at depot yard")
    assert page.locator("#card li.spraying").count() >= 3
    expect(page.locator("#routes .spraying").first).to_be_attached()
    with page.expect_download() as sheet:
        press(page, "Route sheet")
    assert sheet.value.path().read_text(encoding="utf-8").count("<tr") == page.locator("#card li").count() + 1

    press(page, "Driver's link")
    token = dynamix("driver-link", "t1", "--config", desk.config).strip().split("/")[-1]
    expect(page.locator("#link-url")).to_have_value(f"{page.url.split('#')[0]}map/driver#town/t1/{token}")
    page.wait_for_function("() => document.getElementById('link-code').naturalWidth > 100")
    press(page, "Revoke")
    expect(page.locator("#answer")).to_have_text("No link works for truck t1 any more.")

    press(page, "Take out", then="Cancel")
    assert desk.ask("status")["trucks"][0]["state"] == "working"
    press(page, "Take out", then="Yes")
    expect(page.locator("#trucks li").first).to_contain_text("t1 川A12345 taken out")
    press(page, "Bring back")
    expect(page.locator("#answer")).to_have_text("Truck t1 can be given work again.")


def test_the_fleet_is_held_resumed_and_given_a_cycle_and_a_report_is_downloaded(desk, new_page):
    page = opened(new_page, planned(desk))
    press(page, "Hold", then="Hold")
    expect(page.locator("#weather")).to_have_text("Held for rain")
    press(page, "Start a cycle", then="Yes")
    expect(page.locator("#answer")).to_have_text("Cycle 2 has started.")
    press(page, "Resume")
    expect(page.locator("#weather")).to_be_hidden()
    with page.expect_download() as report:
        press(page, "Report", then="Download")
    statement = showing(new_page, report.value.path().read_text(encoding="utf-8"))
    expect(statement.locator("body")).to_contain_text("Times are those of Asia/Shanghai")
    # The ordered cycle adds its 1.35 km to those of the first, and all of them can still be sprayed.
    figures = dict(
        zip(statement.locator("dt").all_inner_texts(), statement.locator("dd").all_inner_texts(), strict=True)
    )
    assert figures["Still due, km"] == "2.70"
    assert figures["Missed, km"] == "0.00"


def test_the_areas_are_shown_in_place_of_the_routes_and_hidden_again(desk, new_page):
    page = opened(new_page, planned(desk))
    press(page, "Areas")
    expect(page.locator("#areas path").first).to_have_attribute("d", re.compile("^M"))
    expect(page.locator("#routes")).to_be_hidden()
    page.screenshot(path=SCREENSHOTS / "areas.png")
    press(page, "Areas")
    expect(page.locator("#areas path")).to_have_count(0)
    assert "planned afresh" in dynamix("areas", "--config", desk.config)


def test_a_phone_zooms_by_buttons_and_by_pinch_in_the_language_that_is_set(desk, new_page):
    page = opened(new_page, planned(desk, DYNAMIX_HTTP_LANGUAGE="zh"), **PHONE)
    expect(page.locator("#cycle")).to_contain_text("第 1 轮：已洒 0.0 公里")
    page.screenshot(path=SCREENSHOTS / "desk-phone-zh.png", full_page=True)
    whole, touches = scale(page), page.context.new_cdp_session(page)

    def until_scale(share):
        width = "Number(document.getElementById('chart').getAttribute('viewBox').split(' ')[2])"
        page.wait_for_function(f"() => Math.abs({width} / {whole * share} - 1) < 0.02")

    for name, share in (("缩小", 2), ("缩小", 4), ("缩小", 8)):
        press(page, name)
        until_scale(share)
    expect(page.locator("#names text")).to_have_count(0)
    press(page, "放大")
    until_scale(4)
    for kind, apart in (("touchStart", 30), ("touchMove", 60), ("touchMove", 120), ("touchEnd", 0)):
        fingers = [{"x": 195 + side * apart, "y": 250, "id": side + 1} for side in (-1, 1) if apart]
        touches.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    until_scale(1)
    expect(page.locator("#names")).to_contain_text("玉林西路")
    expect(page.locator("#card")).to_be_hidden()


def test_a_base_map_lies_where_its_tiles_belong(desk, new_page):
    asked = []

    class Tiles(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        page = opened(
            new_page, planned(desk, DYNAMIX_HTTP_TILES=address + "/{z}/{x}/{y}", DYNAMIX_HTTP_TILES_CREDIT="Our map")
        )
        expect(page.locator("#credit")).to_have_text("Our map")
        expect(page.locator("#tiles image").first).to_be_attached()
        zoom = int(page.locator("#tiles image").first.get_attribute("href").split("/")[3])
        lon, lat = place(0, 0)
        x, y = (lon / 360 + 0.5) * 2**zoom, (0.5 - math.asinh(math.tan(math.radians(lat))) / math.tau) * 2**zoom
        tile = page.locator(f"#tiles image[href$='/{zoom}/{int(x)}/{int(y)}']")
        left, top, size = (float(tile.get_attribute(name)) for name in ("x", "y", "width"))
        # The depot is the map's origin.
        assert abs(left + x % 1 * size) < 2 and abs(top + y % 1 * size) < 2
        until(lambda: asked)
        server.shutdown()


def test_shifted_tiles_fit_the_streets_at_both_ends_of_a_wide_map_which_credits_openstreetmap(tmp_path, new_page):
    settings = town(tmp_path, DUE)
    problem = json.loads((tmp_path / "town.json").read_text())
    problem["nodes"].append({"id": "far", "lon": 104.25, "lat": 30.72})
    problem["links"].append({"id": "long", "from": "3_3", "to": "far", "length_m": 21_000, "osm_way": 7})
    (tmp_path / "town.json").write_text(json.dumps(problem))
    with Cluster(tmp_path, settings) as cluster:
        tiles = {"DYNAMIX_HTTP_TILES": "http://127.0.0.1:1/{z}/{x}/{y}", "DYNAMIX_HTTP_TILES_DATUM": "gcj02"}
        worker, page = planned(cluster, **tiles), new_page()
        page.route("http://127.0.0.1:1/**", lambda route: route.fulfill(status=404))
        page.goto(worker.url)
        expect(page.locator("#credit")).to_contain_text("OpenStreetMap contributors")
        shifts = json.loads(get(f"{worker.url}/api/fleets/town/streets"))["tiles"]["shifts"]
        errors = page.evaluate(
            """async (shifts) => {
              const { drawTiles } = await import("/map/tiles.js");
              const { Projection } = await import("/map/way.js");
              const projection = new Projection(shifts[0][0]);
              const errorAt = ([place, [lon, lat]], known) => {
                const [layer, [x, y]] = [document.createElement("g"), projection.project(place)];
                const view = { box: [x - 1, y - 1, 2, 2], drawn: { scale: 0.5 } };
                drawTiles(layer, { url: "http://127.0.0.1:1/{z}/{x}/{y}", shifts: known }, projection, view);
                const read = (name) => layer.firstChild.getAttribute(name);
                const [zoom, column, row] = read("href").split("/").slice(3).map(Number);
                const across = (lon / 360 + 0.5) * 2 ** zoom - column;
                const down = (0.5 - Math.asinh(Math.tan((lat * Math.PI) / 180)) / (2 * Math.PI)) * 2 ** zoom - row;
                return Math.hypot(+read("x") + across * read("width") - x, +read("y") + down * read("width") - y);
              };
              return [errorAt(shifts[0], shifts), errorAt(shifts.at(-1), shifts), errorAt(shifts.at(-1), [shifts[0]])];
            }""",
            shifts,
        )
        # The last is what one shift for the whole map would give.
        assert errors[0] < 1 and errors[1] < 1 and errors[2] > 10


def test_the_map_asks_for_the_token(village, new_page):
    page = new_page()
    page.goto(planned(village, DYNAMIX_HTTP_TOKEN="open-sesame").url)
    expect(page.locator("#sign-in")).to_be_visible()
    expect(page.locator("#trucks li")).to_have_count(0)
    for token, why in (("芝麻开门", "only Latin letters"), ("open-barley", "was refused")):
        page.locator("#token").fill(token)
        press(page, "Open the map")
        expect(page.locator("#token-trouble")).to_contain_text(why)
    page.locator("#token").fill("open-sesame")
    press(page, "Open the map")
    expect(page.locator("#trucks li")).to_have_count(2)
    press(page, "Sign out")
    expect(page.locator("#sign-in")).to_be_visible()


def test_work_is_ordered_ahead_changed_and_withdrawn(desk, new_page):
    page = opened(new_page, planned(desk), timezone_id="America/Chicago")
    day = (datetime.now(ZoneInfo("Asia/Shanghai")) + timedelta(days=2)).date().isoformat()
    expect(page.locator("#days li")).to_have_count(8)
    find(page, "birch st")
    press(page, "Close for a period")
    page.locator("#appoint-what").select_option(label="all of Birch Street closed")
    page.locator("#appoint-start").fill(f"{day}T06:00")
    page.locator("#appoint-until").fill(f"{day}T14:00")
    press(page, "Save")
    expect(page.locator("#appointments li")).to_contain_text(f"{day} 06:00 until {day} 14:00")
    assert f"{day} 06:00" in dynamix("calendar", "--config", desk.config)
    expect(page.locator("#days li", has_text="Birch Street closed")).to_have_count(1)
    expect(page.locator("#booked")).to_have_attribute("d", re.compile("^(M[^M]*){3}$"))

    find(page, "alder")
    press(page, "Raise an alert here")
    page.locator("#alert-name").fill("Site gate")
    page.get_by_text("Later, or again and again").click()
    page.locator("#alert-start").fill(f"{day}T08:00")
    page.locator("#alert-every").fill("2")
    page.locator("#alert-hours").fill("08:00-18:00")
    page.screenshot(path=SCREENSHOTS / "alert-ahead.png")
    press(page, "Raise")
    expect(page.locator("#answer")).to_have_text("The alert is in the calendar.")
    gate = page.locator("#appointments li", has_text="Site gate")
    expect(gate).to_contain_text(f"every 120 min · 08:00-18:00 · next at {day} 08:00")
    gate.get_by_role("button", name="Change").click()
    page.locator("#change-hours").fill("09:00-12:00")
    press(page, "Save")
    expect(gate).to_contain_text(f"09:00-12:00 · next at {day} 09:00")

    press(page, "Plan ahead")
    page.locator("#appoint-what").select_option(label="hold for frost")
    press(page, "Save")
    expect(page.locator("#weather")).to_contain_text("Held for frost")
    expect(page.locator("#appointments li")).to_have_count(3)
    page.screenshot(path=SCREENSHOTS / "calendar.png")
    for left in (2, 1, 0):
        press(page, "Withdraw", then="Yes")
        expect(page.locator("#appointments li")).to_have_count(left)
    expect(page.locator("#weather")).to_be_hidden()


def test_a_double_click_dismisses_one_alert_and_a_form_is_clean_the_second_time(desk, new_page):
    page = opened(new_page, planned(desk))
    for name in ("first", "second"):
        dynamix("alert", "--config", desk.config, "--id", name, "--link", "n3_2", "--suspected")
    buttons = page.get_by_role("button", name="Dismiss")
    expect(buttons).to_have_count(2)
    buttons.first.hover()
    page.mouse.down(), page.mouse.up()
    expect(buttons).to_have_count(1)
    # The second click of a double click lands on the row that has moved up.
    buttons.first.hover()
    page.mouse.down(click_count=2), page.mouse.up(click_count=2)
    page.wait_for_timeout(1500)
    expect(buttons).to_have_count(1)

    press(page, "Hold")
    page.locator("#hold-hours").fill("168")
    press(page, "Cancel")
    press(page, "Hold")
    expect(page.locator("#hold-hours")).to_have_value("")


def test_an_alert_that_ends_unsprayed_stands_out_until_it_is_seen(desk, new_page):
    page = opened(new_page, planned(desk))
    lon, lat = place(8, 8)
    alert = {"id": "fields", "lon": lon, "lat": lat, "radius_m": 10}
    assert page.request.post(f"{page.url.split('#')[0]}api/fleets/town/alert", data=alert).ok
    expect(page.locator("#alerts li.late")).to_contain_text("no street there")
    page.screenshot(path=SCREENSHOTS / "alert-unseen.png")
    press(page, "Seen")
    page.reload()
    expect(page.locator("#alerts li.over")).to_contain_text("no street there")
    expect(page.locator("#alerts li.late")).to_have_count(0)


def test_a_reload_keeps_the_fleet_and_the_view_and_an_old_picture_says_so(tmp_path, new_page):
    settings = town(tmp_path, DUE) + '[[fleet]]\nid = "twin"\nproblem = "town.json"\n'
    with Cluster(tmp_path, settings) as cluster:
        page = new_page()
        page.goto(planned(cluster).url)
        page.locator("#fleet").select_option("twin")
        page.wait_for_url(re.compile(r"fleet=twin#"))
        whole = page.url
        press(page, "Zoom in")
        page.wait_for_url(lambda url: url != whole)
        zoomed = scale(page)
        page.reload()
        expect(page.locator("#trucks li")).to_have_count(2)
        expect(page.locator("#fleet")).to_have_value("twin")
        assert scale(page) == pytest.approx(zoomed, rel=0.01)

        # A frozen worker takes the request and never answers.
        held = []
        page.route("**/status", lambda route: held.append(route))
        expect(page.locator("#trouble")).to_contain_text(re.compile(r"this picture is \d+ seconds old"), timeout=10_000)
        page.screenshot(path=SCREENSHOTS / "old-picture.png")
        page.unroute("**/status")
        expect(page.locator("#trouble")).to_be_hidden(timeout=30_000)


def test_each_role_sees_its_own_buttons_and_a_revoked_token_is_asked_for_again(desk, new_page):
    worker = planned(desk, DYNAMIX_HTTP_TOKEN="open-sesame")
    dynamix("alert", "--config", desk.config, "--id", "dust", "--link", "n3_2", "--suspected")
    for role, wanted in (("viewer", set()), ("inspector", {"Confirm"}), ("dispatcher", {"Confirm", "Hold"})):
        token = dynamix("user", "add", f"the {role}", "--role", role, "--config", desk.config).split()[0]
        page = new_page()
        page.goto(worker.url)
        page.locator("#token").fill(token)
        press(page, "Open the map")
        expect(page.locator("#user")).to_have_text(f"the {role} · {role}")
        expect(page.locator("#alerts li")).to_have_count(1)
        names = ("Confirm", "Hold", "Report")
        shown = {name for name in names if page.get_by_role("button", name=name, exact=True).count()}
        assert shown == wanted | {"Report"}
        page.screenshot(path=SCREENSHOTS / f"role-{role}.png")
        dynamix("user", "revoke", f"the {role}", "--config", desk.config)
        expect(page.locator("#token-trouble")).to_contain_text("was refused")


def test_an_order_whose_answer_is_lost_is_sent_again_and_done_once(desk, new_page):
    page = opened(new_page, planned(desk))

    def lose_the_answer(route):
        route.fetch()
        route.abort()

    page.route("**/command", lose_the_answer, times=1)
    press(page, "Hold", then="Hold")
    expect(page.locator("#answer")).to_have_text("The fleet is held for rain.")
    orders = dynamix("report", "--config", desk.config, "--from=yesterday", "--to=today", "--table=orders")
    assert orders.count("The fleet is held for rain.") == 1, orders
