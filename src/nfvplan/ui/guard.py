"""Turns away, before NiceGUI sees it, a request for another host, from another origin, or too large."""

import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LARGEST_UPLOAD = 64 * 2**20  # all files of one drop
_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?", re.IGNORECASE)
# Vue compiles its templates in the page. Nothing may come from, or go to, another address.
_POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'none'; form-action 'self'"


def _refusal(headers: Headers) -> tuple[str, int] | None:
    # A page can point a name of its own at this machine, and would then count as the same origin.
    if not _LOOPBACK.fullmatch(host := headers.get("host", "")):
        return "The workbench answers only as localhost.", 403
    foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site")
    if headers.get("origin") not in (None, f"http://{host}") or (
        foreign and headers.get("sec-fetch-dest") != "document"
    ):
        return "A page on another origin may not use the workbench.", 403
    if "transfer-encoding" in headers:
        return "An upload must state its length.", 411
    if int(headers.get("content-length", 0)) > LARGEST_UPLOAD:
        return f"The upload is larger than the limit of {LARGEST_UPLOAD >> 20} MiB.", 413
    return None


class Guard:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "lifespan" and (refusal := _refusal(Headers(scope=scope))):
            if scope["type"] == "websocket":
                return await send({"type": "websocket.close"})
            return await PlainTextResponse(*refusal, headers={"Connection": "close"})(scope, receive, send)

        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["Content-Security-Policy"] = _POLICY
            await send(message)

        return await self.app(scope, receive, send_with_policy)
