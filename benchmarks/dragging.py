"""A hand on the explorer's page, in a real browser. The tests use it too."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from selenium import webdriver

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --no-proxy-server --window-size=1600,1000"
)
# Parts of the figure as left, top, width and height, in shares of it from its upper left corner.
PARTS = {
    "headline": (0.3, 0.015, 0.45, 0.04),
    "mark": (0.06, 0.11, 0.26, 0.46),
    "saddle": (0.385, 0.11, 0.27, 0.46),
    "bars": (0.785, 0.11, 0.2, 0.46),
    "colours": (0.665, 0.11, 0.05, 0.46),
    "surface": (0.64, 0.54, 0.008, 0.02),  # a corner, which is dark unless it is veiled
    "busy": (0.01, 0.015, 0.08, 0.04),
}
# It drags at 60 events a second, and notes when each part changes, until the page has settled.
_DRAG = """
const [parts, from, to, seconds, waits, done] = arguments;
const canvas = document.querySelector("canvas.mpl-canvas"), box = canvas.getBoundingClientRect();
const changes = {}, sums = {};
function sumOf([x, y, width, height]) {
  const [w, h] = [canvas.width, canvas.height];
  const image = canvas.getContext("2d").getImageData(x * w, y * h, width * w, height * h);
  let sum = 0;  // and it stays so where all is white
  const pixels = new Int32Array(image.data.buffer);
  for (let n = 0; n < pixels.length; n++) sum = (sum + Math.imul(pixels[n] + 1, n + 1)) | 0;
  return sum;
}
function send(type, share, buttons) {
  const [x, y] = from.map((start, n) => start + share * (to[n] - start));
  const place = {clientX: box.left + x * box.width, clientY: box.top + y * box.height};
  canvas.dispatchEvent(new MouseEvent(type, {...place, buttons, bubbles: true}));
}
for (const name in parts) [changes[name], sums[name]] = [[], sumOf(parts[name])];
let released = 0, quiet;
const began = performance.now();
function look() {
  for (const name in parts) {
    const sum = sumOf(parts[name]);
    if (sum !== sums[name]) changes[name].push((performance.now() - began) / 1000);
    sums[name] = sum;
  }
  clearTimeout(quiet);
  if (released && !sums.busy) quiet = setTimeout(finish, 1000);
}
function finish() {
  removeEventListener("picture", look);
  done({released, changes});
}
addEventListener("picture", look);
send("mousedown", 0, 1);
const hand = setInterval(() => {
  const share = Math.min((performance.now() - began) / 1000 / seconds, 1);
  send("mousemove", share, 1);
  if (share === 1) {
    clearInterval(hand);
    send("mouseup", 1, 0);
    released = (performance.now() - began) / 1000;
    if (!waits) finish();
  }
}, 1000 / 60);
"""
_IS_SETTLED = """
const [parts] = arguments, canvas = document.querySelector("canvas.mpl-canvas");
const isBlank = ([x, y, width, height]) => canvas.getContext("2d")
  .getImageData(x * canvas.width, y * canvas.height, width * canvas.width, height * canvas.height)
  .data.every((value, _, all) => value === all[0]);
return isBlank(parts.busy) && !isBlank(parts.headline) && !isBlank(parts.colours);
"""


def has_browser() -> bool:
    return bool(_binary() and shutil.which("chromedriver"))


def _binary() -> str | None:
    return shutil.which("chromium") or shutil.which("chromium-browser")


@contextmanager
def chromium() -> Iterator[Any]:
    options = webdriver.ChromeOptions()
    options.binary_location = _binary()
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # as root it starts only so
    for flag in FLAGS.split() + ["--no-sandbox"] * is_root:
        options.add_argument(flag)
    with webdriver.Chrome(
        options, webdriver.ChromeService(shutil.which("chromedriver"))
    ) as running:
        running.set_script_timeout(60)
        yield running


@contextmanager
def exploring(*arguments: str) -> Iterator[tuple[subprocess.Popen[str], str]]:
    """`jamopt explore` with no window system, and the address that it prints."""
    line = [sys.executable, "-m", "jamopt", "explore", *arguments]
    pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(line, **pipes, env=os.environ | {"MPLBACKEND": "agg"}) as running:
        try:
            yield running, re.search(r"http://\S+", running.stdout.readline())[0]
        finally:
            running.kill()


def is_settled(browser: Any) -> bool:
    """Whether the page shows a headline and a surface, and not that it is solving."""
    return bool(browser.execute_script(_IS_SETTLED, PARTS))


def drag(browser: Any, seconds: float, waits: bool = True) -> dict[str, Any]:
    """Drag the jammer across the cell: when it was `released`, and each part's `changes`, in s."""
    return browser.execute_async_script(_DRAG, PARTS, (0.09, 0.27), (0.29, 0.4), seconds, waits)
