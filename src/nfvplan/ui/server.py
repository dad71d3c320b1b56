"""Starts the workbench on loopback, and clears up after it."""

import gc
import os
import signal
import socket
import sys
import tempfile
import threading
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from nfvplan.formats.text import open_bytes
from nfvplan.model.errors import InputError
from nfvplan.model.extras import require_extra
from nfvplan.model.memory import collector_paused

USUAL_PORT = 8750


def run_workbench(scenario: Path | None, port: int | None, browse: bool, note: Callable[[str], None]) -> None:
    if scenario is not None and not scenario.is_dir():
        with open_bytes(scenario):  # a mistyped name is told in the terminal
            pass
    with _listening(port) as listener, tempfile.TemporaryDirectory(prefix="nfvplan-") as folder:
        os.environ["NICEGUI_STORAGE_PATH"] = str(Path(folder, "nicegui"))  # and not the user's folder
        with collector_paused():
            require_extra("nicegui", "ui")
            import uvicorn

            from nfvplan.ui.app import build_app

            app = build_app(Path(folder), scenario)
            gc.freeze()  # a collection that walks all modules would hold a click up
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        note(f"The workbench is at {address}\nPress Ctrl-C to end it.")
        if browse:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # so that the folder is removed
        with suppress(KeyboardInterrupt):
            uvicorn.Server(uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=2)).run([listener])


def _listening(port: int | None) -> socket.socket:
    try:
        listener = socket.create_server(("127.0.0.1", USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listening(0)
        raise InputError(f"cannot listen on port {port} ({os.strerror(error.errno or 0)}); choose another") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each small answer waits 40 ms
    return listener
