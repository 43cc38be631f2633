"""Connecting a MAVLink vehicle."""

import logging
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
            help="A NAMED_VALUE_FLOAT and the variable it measures. Default: same names.",
        ),
    ] = None,
    altitude: Annotated[
        float | None, typer.Option(help="Metres above home for waypoints. An aircraft needs it.")
    ] = None,
    fence: Annotated[bool, typer.Option(help="Upload the area as a geofence.")] = True,
    baud: Annotated[int, typer.Option(help="For a serial port.")] = 57_600,
    spool: Annotated[Path, typer.Option(help="Where samples wait while the link is down.")] = Path(
        "isopleth-spool.db"
    ),
    link_timeout: Annotated[
        float, typer.Option(min=1, help="Seconds without the server before the vehicle holds.")
    ] = 120,
) -> None:
    """Connect an ArduPilot vehicle. The bridge never arms it, and yields when the pilot changes mode."""
    try:
        from isopleth.client.bridge import Bridge
        from isopleth.client.mavlink import Link
    except ImportError:
        raise IsoplethError("The bridge needs pymavlink: install Isopleth with [mavlink].") from None
    from isopleth.client import Robot, RobotError

    if any("=" not in pair for pair in sensor or ()):
        raise IsoplethError("--sensor is written NAME=VARIABLE, such as Chl=chlorophyll.")
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    logging.getLogger("httpx").setLevel(logging.WARNING)
    sensors = dict(pair.split("=", 1) for pair in sensor or ())
    try:
        with Robot(url, token, spool=spool, on_link_loss="hold", link_timeout=link_timeout) as robot:
            Bridge(Link(vehicle, baud), robot, sensors, altitude=altitude, fence=fence).run()
    except RobotError as error:
        raise IsoplethError(str(error)) from None
