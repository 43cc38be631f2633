"""The FastAPI application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache

from fastapi import APIRouter, FastAPI
from prometheus_client import CollectorRegistry
from starlette.routing import BaseRoute

from isopleth import __version__
from isopleth.api import problems
from isopleth.api.guard import Guard
from isopleth.api.routes import (
    covariates,
    exports,
    files,
    live,
    missions,
    operations,
    pages,
    people,
    results,
    robots,
    samples,
    studies,
    system,
    team,
    telemetry,
)
from isopleth.api.server import running
from isopleth.missions.core.survey import Station
from isopleth.settings import Settings


def create_app(settings: Settings, station: Station, own_url: str | None = None) -> FastAPI:
    """Simulated robots report to `own_url`. Without it, the server plays none."""

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        async with running(settings, station, own_url) as app.state.server:
            yield

    app = FastAPI(
        title="Isopleth",
        version=__version__,
        summary="Plan and run robot surveys that steer themselves by what they measure.",
        description="Positions are `[x, y]`, longitude first. Lengths are metres and times are UTC. "
        "The scope under a route's lock is the lowest role that may use it.",
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        routes=list(_routes()),
    )
    app.state.registry = CollectorRegistry()
    app.add_middleware(
        Guard, registry=app.state.registry, shortcuts={"/api/v1/robot/telemetry": telemetry.take_report}
    )
    problems.install(app)
    pages.mount_assets(app)
    return app


@cache
def _routes() -> list[BaseRoute]:
    """They hold no state, and take half a second to build, so every application of a process shares them."""
    router = APIRouter(generate_unique_id_function=lambda route: route.name)
    refusal = {"model": problems.Problem, "description": "Refused; `detail` says why."}
    for module in (
        telemetry,
        missions,
        robots,
        team,
        operations,
        results,
        samples,
        files,
        covariates,
        studies,
        exports,
        people,
        live,
    ):
        router.include_router(module.router, prefix="/api/v1", responses={"4XX": refusal, 503: refusal})
    router.include_router(system.router)
    router.include_router(pages.router)
    return router.routes
