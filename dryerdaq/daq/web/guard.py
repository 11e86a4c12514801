"""Who may ask: the host and origin checks and the token, and errors as JSON."""

import hmac
import logging
import re
from collections.abc import Sequence
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from dryerdaq.daq.config.load import is_loopback
from dryerdaq.errors import DryerdaqError, InputError

log = logging.getLogger(__name__)

MAX_BODY_BYTES = 16_384
UPLOADS = "/api/import"
"""The one route whose body is not JSON. It has a limit of its own."""

_PUBLIC = re.compile(r"/|/healthz|/static/[\w.]+")  # nothing here tells of a rig or a run
_OTHER_SITE = (403, "another site's page may not use this daemon.")
# plotly styles its figures inline, and makes their PNGs from blobs.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; connect-src 'self'; "
    "img-src 'self' data: blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


class TooLargeError(InputError):
    """An upload is past one of its limits."""


def guard(token: str | None, key: str) -> Middleware:
    """`token` is the config's, if it has one. `key` is the one that local commands present."""
    accepted = [f"Bearer {secret}".encode() for secret in (token, key) if secret]

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        if refusal := _refusal(request, accepted, needs_token=token is not None):
            return _error(*refusal)
        try:
            return await handler(request)
        except web.HTTPRequestEntityTooLarge:
            return _error(413, f"the request is over {MAX_BODY_BYTES} bytes. Shorten it.")
        except TooLargeError as error:
            return _error(413, str(error))
        except web.RequestPayloadError:
            return _error(400, "the body cannot be read. Send plain JSON.")
        except web.HTTPClientError as error:
            return _error(error.status, f"{error.reason}. See the API's routes in the manual.")
        except DryerdaqError as error:
            return _error(400 if isinstance(error, InputError) else 503, str(error))
        except (web.HTTPException, ConnectionError):
            raise
        except Exception:
            log.exception("A request to %s failed", request.path)
            return _error(500, "the daemon failed at this request. See its log.")

    return check


async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")


def _refusal(
    request: web.Request, accepted: Sequence[bytes], needs_token: bool
) -> tuple[int, str] | None:
    # With no token, only the Host shows that a name which points here is not another site's.
    if not needs_token and not is_loopback(_host_name(request.host)):
        return (
            403,
            "with no token in its config, the daemon answers only as 127.0.0.1 or localhost.",
        )
    origin = request.headers.get("Origin")
    if origin is not None and origin.partition("://")[2] != request.host:
        return _OTHER_SITE
    if request.method in ("GET", "HEAD") and _PUBLIC.fullmatch(request.path):
        return None
    # A browser sends no Origin with a link or an image, but it does say this.
    if request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site"):
        return _OTHER_SITE
    given = request.headers.get("Authorization")
    if needs_token or given is not None:
        presented = (given or "").encode(errors="replace")
        if not any(hmac.compare_digest(presented, each) for each in accepted):
            return 401, "the token is missing or wrong. Send it as `Authorization: Bearer TOKEN`."
    wanted = "multipart/form-data" if request.path == UPLOADS else "application/json"
    if request.method == "POST" and request.content_type != wanted:
        return 415, f"send this request with `Content-Type: {wanted}`."
    return None


def _host_name(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def _error(status: int, message: str) -> web.Response:
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else None
    return web.json_response({"error": message}, status=status, headers=headers)
