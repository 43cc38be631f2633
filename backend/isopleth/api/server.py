"""The parts of a running server, started and stopped together."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import ExitStack, asynccontextmanager, closing
from dataclasses import dataclass
from functools import partial

from sqlalchemy.orm import Session

from isopleth.api.batcher import Batcher
from isopleth.api.throttle import Throttle
from isopleth.jobs import ledger, roll
from isopleth.jobs.dispatcher import Dispatcher
from isopleth.jobs.engines import CeleryEngine, Engine
from isopleth.live.channels import Channels
from isopleth.missions import tasks
from isopleth.missions.core.survey import Station
from isopleth.missions.operate import telemetry
from isopleth.missions.operate.messages import Telemetry
from isopleth.missions.operate.supervisor import Supervisor
from isopleth.missions.view.feed import Feed
from isopleth.settings import Settings
from isopleth.store.migrate import upgrade

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Server:
    station: Station
    admin_token: str
    channels: Channels
    throttle: Throttle
    telemetry: Batcher[tuple[str, Telemetry], telemetry.Answer]
    unmanned_lanes: Callable[[Session], list[str]]


def open_station(settings: Settings) -> Station:
    """Connect, and bring the database up to date."""
    station = tasks.open_station(settings.resolve_database(), settings.redis_url)
    if saved := upgrade(station.database):
        log.warning("The database was upgraded. A copy from before is at %s", saved)
    return station


@asynccontextmanager
async def running(settings: Settings, station: Station, own_url: str | None) -> AsyncIterator[Server]:
    with ExitStack() as stack:
        stack.callback(station.database.close)
        stack.callback(station.hub.close)
        engine: Engine
        if settings.redis_url:
            engine = CeleryEngine(settings.redis_url, tasks.namespace(station.database))
        else:
            engine = tasks.hire_crew(settings, tasks.LANES, station.hub.notify)
            with station.database.writing() as session:
                ledger.requeue_running(session)
        dispatcher = stack.enter_context(
            closing(Dispatcher(station.database, engine, tasks.TASKS, settings.job_lease_seconds))
        )
        channels = Channels(partial(Feed, station))
        station.hub.listen(lambda _: dispatcher.wake())
        station.hub.listen(channels.poke)
        unmanned = partial(roll.unmanned, lanes=tasks.LANES, lease_seconds=settings.job_lease_seconds)
        stack.enter_context(closing(Supervisor(station, own_url, unmanned))).start()
        batcher = stack.enter_context(closing(Batcher(partial(telemetry.receive, station))))

        yield Server(
            station,
            settings.resolve_admin_token(),
            channels,
            Throttle(settings.requests_per_second),
            batcher,
            unmanned,
        )
        await asyncio.to_thread(stack.close)
