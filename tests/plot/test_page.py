"""The explorer's page in a real browser."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait

import jamopt

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --no-proxy-server --window-size=1600,1000"
)
# In shares of the figure, from its lower left corner.
JAMMERS_POWER, USERS_POWER_AT_15_DB = (0.775, 0.21), (0.17 + 0.27 * 50 / 80, 0.21)
OUTSIDE, EMPTY_SPOT, SAVE = (1.1, 0.21), (0.12, 0.55), (0.935, 0.965)


@pytest.fixture
def browser():
    binary = shutil.which("chromium") or shutil.which("chromium-browser")
    driver = shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("chromium and chromedriver are not both on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # as root it starts only so
    for flag in FLAGS.split() + ["--no-sandbox"] * is_root:
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as running:
        yield running


@pytest.fixture
def server(here):
    line = [sys.executable, "-u", "-m", "jamopt", "explore", "three-users"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*line, "--set=array.antennas=8"], **pipes) as running:
        yield running
        running.kill()


def test_a_drag_past_the_edge_double_clicks_and_a_save(browser, server, here):
    wait = WebDriverWait(browser, 60, poll_frequency=0.1)
    browser.get(re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0])
    wait.until(lambda _: browser.title == "jamopt: three-users")
    canvas = browser.find_element("css selector", "canvas.mpl-canvas")
    wait.until(lambda _: canvas.size == {"width": 1250, "height": 700})
    mouse = webdriver.ActionChains(browser, duration=50)

    def at(x, y):
        return mouse.move_to_element_with_offset(canvas, 1250 * (x - 0.5), 700 * (0.5 - y))

    at(*JAMMERS_POWER).click_and_hold()
    at(*OUTSIDE).release()
    at(*JAMMERS_POWER)
    at(*USERS_POWER_AT_15_DB).click()
    at(*EMPTY_SPOT).double_click()
    at(0.3, 0.85)
    at(*SAVE).double_click()
    # The page's messages keep their order, so this save comes after all that went before.
    at(*JAMMERS_POWER).click()
    at(*SAVE).click().perform()
    wait.until(lambda _: (here / "three-users-2.toml").exists())

    saved = jamopt.load("three-users-1.toml")
    x, y = saved.geometry.jammer_position_m
    assert max(x, y) < -30
    keys = {"jammer.power_db": 60, "users.power_db": 15, "jammer.position_m": [x, y]}
    expected = jamopt.solve_game(jamopt.load("three-users", keys | {"array.antennas": 8}))
    with pytest.warns(jamopt.JamoptWarning, match="converters"):
        assert jamopt.solve(saved).sinr == pytest.approx(expected.sinr)
    assert jamopt.load("three-users-2.toml").scenario.jammer_power == pytest.approx(100)

    server.kill()
    wait.until(lambda _: "lost" in browser.find_element("tag name", "body").text)
    assert "Traceback" not in server.stderr.read()
