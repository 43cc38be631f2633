"""For load balancers and monitoring."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Gauge, ProcessCollector, generate_latest
from sqlalchemy import func, select

from isopleth import __version__
from isopleth.api.access import Running, Viewer
from isopleth.store.database import UNAVAILABLE
from isopleth.store.tables import Alert, Job, Mission

router = APIRouter(tags=["System"])


@router.get("/healthz")
async def health() -> dict[str, str]:
    """The process is alive."""
    return {"status": "ok", "version": __version__}


@router.get("/readyz")
def readiness(server: Running) -> JSONResponse:
    """503 without the database. Without Redis or a live worker it is 200 and `degraded`, since telemetry and
    commands still work."""
    try:
        with server.station.database.reading() as session:
            unmanned = server.unmanned_lanes(session)
    except UNAVAILABLE:
        return JSONResponse({"status": "unavailable", "cause": "database"}, 503, {"Retry-After": "2"})
    if unmanned:
        return JSONResponse({"status": "degraded", "cause": "no live worker", "lanes": unmanned})
    return JSONResponse(
        {"status": "ready"} if server.station.hub.is_reachable() else {"status": "degraded", "cause": "redis"}
    )


@router.get("/metrics", response_class=Response)
def metrics(_: Viewer, server: Running, request: Request) -> Response:
    """In Prometheus's text format. Requests, viewers and memory are this process's; the rest is the database's."""
    present = CollectorRegistry()
    ProcessCollector(registry=present)
    Gauge("isopleth_viewers", "Open live sockets.", registry=present).set(server.channels.viewer_count)
    counts = {
        "samples": ("Samples stored.", select(func.sum(Mission.sample_count))),
        "missions_running": ("Missions running.", select(func.count()).where(Mission.state == "running")),
        "jobs_waiting": ("Jobs waiting for a worker.", select(func.count()).where(Job.wanted)),
        "jobs_failed": ("Jobs whose last run failed.", select(func.count()).where(Job.state == "failed")),
        "alerts_open": (
            "Alerts whose condition holds.",
            select(func.count()).where(Alert.cleared_at.is_(None)),
        ),
    }
    with server.station.database.reading() as session:
        for name, (meaning, query) in counts.items():
            Gauge(f"isopleth_{name}", meaning, registry=present).set(session.scalar(query) or 0)
    return Response(
        generate_latest(request.app.state.registry) + generate_latest(present), media_type=CONTENT_TYPE_LATEST
    )
