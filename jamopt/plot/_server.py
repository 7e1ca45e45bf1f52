"""A figure in a browser on this computer, for the one user who has its address."""

import asyncio
import io
import json
import mimetypes
import secrets
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import matplotlib
import numpy as np
from matplotlib.backends import backend_webagg_core as core
from matplotlib.figure import Figure
from PIL import Image
from tornado import httpserver, netutil, web, websocket

from jamopt._base.files import PICTURE_SUFFIXES

_OWN_HOSTS = ("127.0.0.1", "localhost", "::1")
_PAGE = Path(__file__).with_name("page.html")


class Canvas(core.FigureCanvasWebAggCore):
    """A canvas that blits, and sends the pixels that changed with little compression."""

    supports_blit = True
    _sent: Any = None

    def get_diff_image(self) -> bytes:
        pixels = np.asarray(self.get_renderer().buffer_rgba()).view(np.uint32)[:, :, 0].copy()
        changed = pixels
        if self._sent is not None and self._sent.shape == pixels.shape:
            changed = pixels * (pixels != self._sent)  # the rest is transparent
        self._sent = pixels
        image = Image.frombuffer("RGBA", pixels.shape[::-1], changed, "raw", "RGBA", 0, 1)
        with io.BytesIO() as file:
            image.save(file, "png", compress_level=1, compress_type=zlib.Z_RLE)
            return file.getvalue()

    def handle_event(self, event: dict[str, Any]) -> None:
        if event["type"] in ("refresh", "resize"):  # the page's picture is empty then
            self._sent = None
        super().handle_event(event)


class Manager(core.FigureManagerWebAgg):
    _toolbar2_class: Any = core.NavigationToolbar2WebAgg


class _Guarded(web.RequestHandler):
    """It answers only with the token, under this computer's own name, and to its own page.

    The token is in the query, or the first step of the path. A cookie would also go to every other
    server on this computer.
    """

    def prepare(self) -> None:
        request, token = self.request, self.settings["token"]
        given = self.get_query_argument("token", request.path.lstrip("/").partition("/")[0])
        origin = request.headers.get("Origin", f"http://{request.host}")
        try:
            is_own_host = urlsplit(f"//{request.host}").hostname in _OWN_HOSTS
        except ValueError:
            is_own_host = False
        has_token = secrets.compare_digest(given.encode(), token.encode())
        if not (has_token and is_own_host and origin == f"http://{request.host}"):
            self.set_status(403)
            self.finish("Open the whole address that jamopt explore printed, with its token.")

    def set_default_headers(self) -> None:
        self.set_header("Referrer-Policy", "same-origin")
        self.set_header("Cache-Control", "no-store")
        self.set_header("X-Frame-Options", "DENY")


class _Page(_Guarded):
    def get(self) -> None:
        self.write(_PAGE.read_text(encoding="utf-8").replace("TOKEN", self.settings["token"]))


class _Script(_Guarded):
    def get(self) -> None:
        self.set_header("Content-Type", "application/javascript")
        self.write(Manager.get_javascript())
        self.write(f"mpl.extensions = {json.dumps([end[1:] for end in PICTURE_SUFFIXES])};")


class _Download(_Guarded):
    def get(self, suffix: str) -> None:
        if suffix not in PICTURE_SUFFIXES:
            raise web.HTTPError(404)
        self.set_header("Content-Type", mimetypes.types_map.get(suffix, "binary"))
        with io.BytesIO() as file, matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            self.settings["manager"].canvas.figure.savefig(file, format=suffix[1:])
            self.write(file.getvalue())


class _Files(_Guarded, web.StaticFileHandler):
    """matplotlib's own style and icons."""


class _Missing(_Guarded):
    def get(self) -> None:
        raise web.HTTPError(404)


class _Socket(_Guarded, websocket.WebSocketHandler):
    def open(self, *_: str, **__: str) -> None:
        self.set_nodelay(True)
        self.settings["manager"].add_web_socket(self)

    def on_close(self) -> None:
        self.settings["manager"].web_sockets.discard(self)

    def on_message(self, message: str | bytes) -> None:
        event = json.loads(message)
        if event["type"] != "supports_binary":
            self.settings["manager"].handle_json(event)

    def send_json(self, content: Any) -> None:
        self._send(json.dumps(content))

    def send_binary(self, image: bytes) -> None:
        self._send(image)

    def _send(self, message: str | bytes) -> None:
        """A page that was reloaded or closed just misses the message."""
        with suppress(websocket.WebSocketClosedError):
            sent = self.write_message(message, binary=isinstance(message, bytes))
            sent.add_done_callback(lambda done: done.cancelled() or done.exception())


def serve(title: str, size: tuple[float, float], fill: Callable[[Figure], object]) -> None:
    """Serve a figure of this size in inches until Ctrl-C. `fill` draws on it."""
    with suppress(KeyboardInterrupt):
        asyncio.run(_serving(title, size, fill))


async def _serving(title: str, size: tuple[float, float], fill: Callable[[Figure], object]) -> None:
    manager = Manager(Canvas(Figure(size)), 1)
    manager.set_window_title(title)
    manager.canvas.figure.set_label(title)  # an older matplotlib sends this as the title
    token = secrets.token_hex(24)
    routes: Any = [
        ("/", _Page),
        (r"(?:/\w+)?/ws", _Socket),
        (r"/\w+/mpl\.js", _Script),
        (r"/\w+/download(\.\w+)", _Download),
        (r"/\w+/_static/(.*)", _Files, {"path": Manager.get_static_file_path()}),
        (r"/\w+/_images/(.*)", _Files, {"path": Path(matplotlib.get_data_path(), "images")}),
    ]
    application = web.Application(
        routes,
        default_handler_class=_Missing,
        log_function=lambda _: None,
        token=token,
        manager=manager,
        content=fill(manager.canvas.figure),  # its widgets answer only while it is kept
    )
    try:
        sockets = netutil.bind_sockets(matplotlib.rcParams["webagg.port"], "127.0.0.1")
    except OSError:
        sockets = netutil.bind_sockets(0, "127.0.0.1")
    httpserver.HTTPServer(application).add_sockets(sockets)
    address = f"http://127.0.0.1:{sockets[0].getsockname()[1]}/?token={token}"
    print(f"To explore, open {address}\nPress Ctrl-C to stop.", flush=True)
    await asyncio.Event().wait()
