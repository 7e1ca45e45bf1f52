"""The explorer's page in a real browser."""

import asyncio
import http.client
from urllib.parse import urlsplit

import numpy as np
import pytest
from dragging import chromium, drag, exploring, has_browser, is_settled
from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait
from tornado import httpclient, websocket

import jamopt

# In shares of the figure, from its lower left corner.
JAMMERS_POWER, USERS_POWER_AT_15_DB = (0.775, 0.21), (0.17 + 0.27 * 50 / 80, 0.21)
OUTSIDE, EMPTY_SPOT, SAVE = (1.1, 0.21), (0.12, 0.55), (0.935, 0.965)


@pytest.fixture(scope="module")
def browser():
    if not has_browser():
        pytest.skip("chromium and chromedriver are not both on the PATH")
    with chromium() as running:
        yield running


@pytest.fixture
def served(here):
    with exploring("three-users", "--set=array.antennas=8") as (server, address):
        yield server, address
        server.kill()
        assert "Traceback" not in server.stderr.read()


def opened(browser, address, size=(1500, 900)):
    """A wait on the settled page, and a function that moves the mouse to a share of the figure."""
    browser.set_window_size(*size)
    browser.get(address)
    wait = WebDriverWait(browser, 60, poll_frequency=0.1)
    wait.until(is_settled)
    canvas = browser.find_element("css selector", "canvas.mpl-canvas")
    mouse = webdriver.ActionChains(browser, duration=50)

    def at(x, y):
        width, height = canvas.size["width"], canvas.size["height"]
        return mouse.move_to_element_with_offset(canvas, width * (x - 0.5), height * (0.5 - y))

    return wait, at


def test_a_drag_past_the_edge_double_clicks_and_a_save(browser, served, here):
    server, address = served
    wait, at = opened(browser, address, (1600, 700))
    assert browser.title == "jamopt: three-users"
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


def test_all_follows_a_steady_drag_and_a_reload_strands_nothing(browser, served):
    wait, _ = opened(browser, served[1])
    found = drag(browser, 3)
    for part in ("mark", "headline", "saddle", "bars"):
        assert np.sum(np.less(found["changes"][part], found["released"])) > 2, part
    for _ in range(3):
        drag(browser, 0.1, waits=False)
        browser.refresh()
        wait.until(is_settled)


def test_a_small_window_holds_the_lowest_slider_and_zoom_blocks_no_control(browser, served, here):
    wait, at = opened(browser, served[1], (900, 560))
    toolbar = browser.find_element("css selector", ".mpl-toolbar")
    bottom = toolbar.location["y"] + toolbar.size["height"]
    assert bottom <= browser.execute_script("return innerHeight")
    assert "pgf" not in toolbar.text
    browser.find_element("css selector", "img[alt^='Zoom']").click()
    at(0.17 + 0.47 + 0.27, 0.1).click()
    at(*SAVE).click().perform()
    wait.until(lambda _: (here / "three-users-1.toml").exists())
    assert jamopt.load("three-users-1.toml").scenario.antennas == 128


def test_the_server_refuses_all_but_its_own_user(served):
    address = urlsplit(served[1])
    token = address.query.removeprefix("token=")

    def status(path, **headers):
        connection = http.client.HTTPConnection(address.netloc)
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status

    async def socket_status(path, **headers):
        request = httpclient.HTTPRequest(f"ws://{address.netloc}{path}", headers=headers)
        try:
            (await websocket.websocket_connect(request)).close()
        except httpclient.HTTPClientError as error:
            return error.code
        return 200

    def socket(path, **headers):
        return asyncio.run(socket_status(path, **headers))

    files = "mpl.js", "download.pdf", "_static/css/mpl.css", "_images/home.png"
    asked = [(status, f"/?token={token}"), *((status, f"/{token}/{name}") for name in files)]
    for ask, path in [*asked, (socket, f"/{token}/ws")]:
        assert ask(path) == ask(path, Origin=f"http://{address.netloc}") == 200
        assert ask(path.replace(token, token[::-1])) == 403
        assert ask(path, Host=f"example.org:{address.port}") == 403
        assert ask(path, Origin="http://127.0.0.1:1") == 403
    assert status("/") == status("/1") == socket("/1/ws") == socket("/ws") == 403
    assert status(f"/{token}/download.pgf") == 404
