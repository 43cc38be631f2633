"""Connecting a MAVLink vehicle."""

import logging
import signal
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

import typer

from isopleth.errors import IsoplethError


def bridge(
    vehicle: Annotated[
        str,
        typer.Argument(help="A pymavlink address: udpin:127.0.0.1:14550, tcp:HOST:PORT, or a serial port."),
    ],
    url: Annotated[str, typer.Option(help="The Isopleth server.")],
    token: Annotated[str, typer.Option(envvar="ISOPLETH_ROBOT_TOKEN", help="The robot's token.")],
    sensor: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VARIABLE",
            help="A source, as the bridge lists them at start, and the variable it feeds. "
            "By default an echo sounder feeds depth, and any other source the variable of its own name.",
        ),
    ] = None,
    serial: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PORT[,BAUD]",
            help="A sounder or sonde that writes NMEA or lines of numbers, at 4800 baud unless told.",
        ),
    ] = None,
    altitude: Annotated[
        float | None, typer.Option(help="Metres above home for waypoints. An aircraft needs it.")
    ] = None,
    fence: Annotated[bool, typer.Option(help="Upload the area as a geofence.")] = True,
    baud: Annotated[int, typer.Option(help="For the vehicle's serial port.")] = 57_600,
    spool: Annotated[Path, typer.Option(help="Where samples wait while the link is down.")] = Path(
        "isopleth-spool.db"
    ),
    link_timeout: Annotated[
        float, typer.Option(min=1, help="Seconds without the server before the vehicle holds.")
    ] = 120,
) -> None:
    """Connect an ArduPilot vehicle. The bridge never arms it, and yields when the pilot changes mode."""
    try:
        from isopleth.client.bridge import Bridge, SerialSensor, open_sensor, open_vehicle
    except ImportError:
        raise IsoplethError("The bridge needs pymavlink: install Isopleth with [mavlink].") from None
    from isopleth.client import Robot, RobotError

    if any("=" not in pair for pair in sensor or ()):
        raise IsoplethError("--sensor is written NAME=VARIABLE, such as Chl=chlorophyll.")
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    logging.getLogger("httpx").setLevel(logging.WARNING)
    sensors = dict(pair.split("=", 1) for pair in sensor or ())
    if len(set(sensors.values())) < len(sensor or ()):
        raise IsoplethError("Each --sensor needs a source and a variable of its own.")
    signals: list[int] = []
    try:
        with ExitStack() as stack:
            wire = stack.enter_context(closing(open_vehicle(vehicle, baud)))
            ports = [
                SerialSensor(stack.enter_context(closing(open_sensor(address))), number)
                for number, address in enumerate(serial or ())
            ]
            robot = stack.enter_context(
                Robot(url, token, spool=spool, on_link_loss="hold", link_timeout=link_timeout)
            )
            # Ctrl-C, a service manager and a closed terminal must all leave time to hold the vehicle.
            for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
                number = getattr(signal, name, None)
                if number and not (name == "SIGHUP" and signal.getsignal(number) is signal.SIG_IGN):  # nohup
                    before = signal.signal(number, lambda caught, _: signals.append(caught))
                    stack.callback(signal.signal, number, before)
            Bridge(wire, robot, sensors, ports=ports, altitude=altitude, fence=fence).run(
                lambda: bool(signals)
            )
    except RobotError as error:
        raise IsoplethError(str(error)) from None
