"""Turns away, before any route sees it, a request without the token, from another origin, or too large."""

import hmac
import ipaddress
import json
from contextlib import suppress
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from nfvplan.formats.trace import without_repeats

LARGEST_BODY = 2**20
LARGEST_INVENTORY = 32 * 2**20


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host.lower() == "localhost"


class Guard:
    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self.app, self.token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        try:
            self._admit(scope, headers := Headers(scope=scope))
            body = await _json_body(scope, headers, receive)
        except HTTPException as refusal:
            return await JSONResponse({"reason": refusal.detail}, refusal.status_code, refusal.headers)(
                scope, receive, send
            )
        unread: list[Message] = [{"type": "http.request", "body": body}]

        async def receive_again() -> Message:
            return unread.pop() if unread else await receive()

        return await self.app(scope, receive_again, send)

    def _admit(self, scope: Scope, headers: Headers) -> None:
        host = headers.get("host", "")
        if self.token is None:
            # A page can point a name of its own at this machine, and would then count as the same origin.
            if not is_loopback(_host_name(host)):
                raise HTTPException(403, "without a token, the service answers only as localhost")
        elif scope["path"] != "/health":
            scheme, _, given = headers.get("authorization", "").partition(" ")
            if scheme.lower() != "bearer" or not hmac.compare_digest(given.strip().encode(), self.token.encode()):
                raise HTTPException(401, "send the header Authorization: Bearer TOKEN", {"WWW-Authenticate": "Bearer"})
        if headers.get("origin") not in (None, f"http://{host}", f"https://{host}"):
            raise HTTPException(403, "a page on another origin may not use the service")


def _host_name(header: str) -> str:
    with suppress(ValueError):
        return urlsplit(f"//{header}").hostname or ""
    return ""


async def _json_body(scope: Scope, headers: Headers, receive: Receive) -> bytes:
    limit = LARGEST_INVENTORY if scope["path"] == "/v1/inventory" else LARGEST_BODY
    body, more = bytearray(), int(headers.get("content-length", 0)) <= limit
    while more and len(body) <= limit:
        message = await receive()
        body += message.get("body", b"")
        if not message.get("more_body") and len(body) <= limit:
            break
    else:
        raise HTTPException(413, f"the body is larger than the limit of {limit >> 20} MiB", {"Connection": "close"})
    if body and headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        raise HTTPException(415, "send the body as JSON, with the header Content-Type: application/json")
    try:
        json.dumps(json.loads(body or b"{}", object_pairs_hook=without_repeats), ensure_ascii=False).encode()
    except (ValueError, RecursionError) as error:
        raise HTTPException(400, f"the body is not well-formed JSON ({ascii(str(error))[1:-1]})") from None
    return bytes(body)
