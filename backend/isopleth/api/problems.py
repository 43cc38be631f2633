"""Errors as HTTP answers. `detail` is always one sentence or two for a person."""

import logging
import math

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field

from isopleth import errors
from isopleth.store.database import UNAVAILABLE

log = logging.getLogger(__name__)

_STATUSES = {
    errors.UnauthorizedError: 401,
    errors.ForbiddenError: 403,
    errors.NotFoundError: 404,
    errors.ConflictError: 409,
    errors.TooLargeError: 413,
    errors.TooManyRequestsError: 429,
    errors.NotYetError: 503,
}


class Problem(BaseModel):
    detail: str
    option: str | None = Field(default=None, description="For an ambiguous file: the option that settles it.")
    choices: dict[str, str] | None = Field(
        default=None, description="Its values, each with what it would mean."
    )


def respond(error: errors.IsoplethError) -> JSONResponse:
    body: dict[str, object] = {"detail": str(error).encode(errors="replace").decode()}
    headers = {}
    if isinstance(error, errors.AmbiguityError):
        body |= {"option": error.option, "choices": error.choices}
    elif isinstance(error, errors.TooManyRequestsError):
        headers["Retry-After"] = str(math.ceil(error.retry_after))
    elif isinstance(error, errors.NotYetError):
        headers["Retry-After"] = "5"
    elif isinstance(error, errors.UnauthorizedError):
        headers["WWW-Authenticate"] = "Bearer"
    return JSONResponse(body, _STATUSES.get(type(error), 422), headers)


def respond_unavailable(error: Exception) -> JSONResponse:
    cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
    log.warning("The database is unavailable: %s", cause)
    detail = "The database is unavailable or its disk is full. Keep your data and send it again."
    return JSONResponse({"detail": detail}, 503, {"Retry-After": "2"})


def install(app: FastAPI) -> None:
    @app.exception_handler(errors.IsoplethError)
    async def refused(_: Request, error: errors.IsoplethError) -> JSONResponse:
        return respond(error)

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> JSONResponse:
        message = errors.explain(error.errors())
        if isinstance(error.body, bytes):
            message = "The body must be JSON, sent with the header Content-Type: application/json."
        return respond(errors.IsoplethError(message))

    async def unavailable(_: Request, error: Exception) -> JSONResponse:
        return respond_unavailable(error)

    for kind in UNAVAILABLE:
        app.add_exception_handler(kind, unavailable)
