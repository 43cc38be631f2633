"""The dashboard's files, the API's docs, and the owner's sign-in link."""

import mimetypes
import re
from pathlib import Path

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import FileResponse, PlainTextResponse, RedirectResponse
from fastapi.staticfiles import StaticFiles

from isopleth.api.access import Running, set_cookie
from isopleth.missions import accounts

_STATIC = Path(__file__).parents[1] / "static"

router = APIRouter(include_in_schema=False)


def mount_assets(app: FastAPI) -> None:
    # The Windows registry may map .js to text/plain, which browsers refuse to run.
    mimetypes.add_type("text/javascript", ".js")
    if _STATIC.exists():
        app.mount("/assets", GZipMiddleware(StaticFiles(directory=_STATIC / "assets"), compresslevel=5))


def _page(name: str) -> Response:
    if not (_STATIC / name).exists():
        return PlainTextResponse("The dashboard has not been built. In the checkout, run: make frontend", 503)
    return FileResponse(_STATIC / name, headers={"Cache-Control": "no-cache"})


@router.get("/")
def dashboard() -> Response:
    return _page("index.html")


@router.get("/docs")
def docs() -> Response:
    return _page("docs.html")


@router.get("/signin")
def sign_in_owner(request: Request, server: Running, token: str = "", mission: str = "") -> Response:
    """Trades the admin token for a cookie, and moves on, so that the token does not stay in the address bar."""
    if not accounts.is_admin_token(token, server.admin_token):
        return RedirectResponse("/#/bad-link", 303)
    response = RedirectResponse(
        f"/#/missions/{mission}/operate" if re.fullmatch(r"[0-9a-f]+", mission) else "/", 303
    )
    with server.station.database.writing() as session:
        set_cookie(request, response, accounts.open_session(session, None, server.admin_token))
    return response
