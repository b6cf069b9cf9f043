"""The live map in headless Chromium."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from conftest import MARKUP, planned
from runner import dynamix

expect.set_options(timeout=20_000)


@pytest.fixture
def page():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "these tests need chromium on the PATH"
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        yield page
        assert errors == []


def test_a_dispatcher_raises_confirms_dismisses_and_takes_a_truck_out(village, page):
    worker, requests = planned(village), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(worker.url)
    expect(page.locator("#marks .truck")).to_have_count(2)
    assert page.locator("#streets .due").get_attribute("d").count("M") > 5

    page.locator("#chart").click()
    expect(page.locator("#raise-near")).to_have_text(f"Near {MARKUP}")
    page.get_by_role("button", name="Raise").click()
    expect(page.locator("#alerts li")).to_contain_text("planned")
    expect(page.locator("#alerts li")).to_contain_text("left")
    expect(page.locator("#plan")).to_contain_text("for alert")
    assert page.locator("#streets .urgent").get_attribute("d")

    for name, button, status in (("sure", "Confirm", "planned"), ("unsure", "Dismiss", "dismissed")):
        dynamix("alert", "--config", village.config, "--id", name, "--link", "3-0", "--suspected")
        row = page.locator(f"#alerts li[data-id={name}]")
        row.get_by_role("button", name=button).click()
        expect(row).to_contain_text(status)

    row = page.locator("#trucks li").nth(1)
    row.get_by_role("button", name="Take out").click()
    expect(row).to_contain_text("<i&amp; taken out")
    assert [truck["state"] for truck in village.ask("status")["trucks"]] == ["working", "taken_out"]
    assert all(url.startswith(worker.url) for url in requests)


def test_the_map_asks_for_the_token(village, page):
    page.goto(planned(village, DYNAMIX_HTTP_TOKEN="open-sesame").url)
    expect(page.locator("#sign-in")).to_be_visible()
    expect(page.locator("#trucks li")).to_have_count(0)
    page.locator("#token").fill("open-sesame")
    page.get_by_role("button", name="Open the map").click()
    expect(page.locator("#trucks li")).to_have_count(2)
