"""Starts the service: checks where it may listen, opens the database, and fills it the first time."""

import gc
import socket
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import uvicorn

from nfvplan.model.errors import InputError
from nfvplan.model.memory import collector_paused
from nfvplan.model.plan import Plan
from nfvplan.model.scenario import Scenario
from nfvplan.service.app import build_app
from nfvplan.service.guard import is_loopback
from nfvplan.service.network import Network
from nfvplan.service.replans import Replans
from nfvplan.service.store import StorageError, Store

SHORTEST_TOKEN = 16
MOST_CONNECTIONS = 256


def run_service(
    first_state: Callable[[], tuple[Scenario, Plan]],
    database: Path,
    address: tuple[str, int],
    token: str | None,
    note: Callable[[str], None],
) -> None:
    if token is None and not is_loopback(address[0]):
        raise InputError(f"listening on {address[0]} needs a token; set NFVPLAN_TOKEN, or give --token-file")
    if token is not None and not (len(token) >= SHORTEST_TOKEN and token.isascii() and token.isprintable()):
        raise InputError(f"the token needs {SHORTEST_TOKEN} or more ASCII characters, on one line; choose another")
    with closing(Store(database)) as store, _bound(*address) as listener:
        with collector_paused():
            network = Network(store)
            gc.freeze()
        if not network.revision:
            scenario, plan = first_state()
            try:
                network.replace(scenario, plan, plan.failed)
            except StorageError as error:
                raise InputError(f"{database}: {error}") from None
        else:
            note(f"Going on from revision {network.revision} of {database}")
            note("note: the scenario is not read again; change the inventory with PUT /v1/inventory")
        with closing(Replans(network)) as replans:
            app, (host, port) = build_app(network, replans, token), listener.getsockname()[:2]
            config = uvicorn.Config(app, log_level="warning", ws="none", limit_concurrency=MOST_CONNECTIONS)
            gc.freeze()  # a collection that walks the whole state would hold a request up
            listener.listen(config.backlog)
            note(f"Listening on http://{f'[{host}]' if ':' in host else host}:{port}")
            uvicorn.Server(config).run([listener])


def _bound(host: str, port: int) -> socket.socket:
    try:
        family, kind, protocol, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        listener = socket.socket(family, kind, protocol)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot listen on {host}:{port} ({error}); choose another --host or --port") from None
    return listener
