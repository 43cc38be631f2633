"""A whole simulated survey, in about two minutes."""

import math
import threading
import time
import webbrowser
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from isopleth.cli.common import Crs, DataDir, Feature, Port, say
from isopleth.cli.read_options import Angles, Axes, Decimal, NonDetects
from isopleth.cli.server import load_settings
from isopleth.errors import IsoplethError

if TYPE_CHECKING:
    import httpx

_BOATS = ("Heron", "Otter", "Grebe")
_SPEED = 2.0
_FULL_SIZE_FROM = 400.0  # metres across
_SWATHS = 13  # the fleet's range, in widths of a square of the same area


def demo(
    field: Annotated[
        Path | None, typer.Option(help="A raster or a table of points to serve as the truth.")
    ] = None,
    value: Annotated[str | None, typer.Option(help="The column, band or NetCDF variable to survey.")] = None,
    area: Annotated[
        Path | None, typer.Option(help="An outline: GeoJSON, KML, GeoPackage, a zipped shapefile and more.")
    ] = None,
    port: Port = 8000,
    data_dir: DataDir = None,
    browser: Annotated[bool, typer.Option(help="Open the dashboard.")] = True,
    crs: Crs = None,
    feature: Feature = None,
    axes: Axes = None,
    angles: Angles = None,
    decimal: Decimal = None,
    non_detects: NonDetects = "half-limit",
    strategy: Annotated[str, typer.Option(help="The strategy to show.")] = "adaptive",
    layered: Annotated[
        bool, typer.Option("--layered", help="A lake with a thermocline, and boats that cast.")
    ] = False,
    seconds: Annotated[float, typer.Option(min=5, help="About how long the survey should take.")] = 100,
    leave: Annotated[bool, typer.Option("--exit", help="Stop the server once the boats are home.")] = False,
) -> None:
    """Watch three simulated boats survey a lake: a made-up one, or yours."""
    import httpx

    from isopleth.cli.hosting import Host
    from isopleth.cli.scenes import load_scene
    from isopleth.formats.samples import ReadOptions
    from isopleth.missions.core.true_fields import read_truth
    from isopleth.space import Site, parse_outline

    if value and not field:
        raise IsoplethError("--value names a column of the --field file. Give that too.")
    if layered and field:
        raise IsoplethError("--layered makes up a field of its own. Leave out --field.")
    options = ReadOptions(
        crs=crs, time="none", axes=axes, angles=angles, decimal=decimal, non_detects=non_detects
    )
    scene = load_scene(field, area, options, feature)
    frame, water = parse_outline(scene.outline, scene.crs)
    site = Site.lay_out(water)
    variable: dict[str, Any]
    variable, noise = {"name": "chlorophyll", "unit": "µg/L"}, 0.15
    if layered:
        variable, noise = {"name": "temperature", "unit": "°C", "limit": 12, "limit_side": "below"}, 0.05
    if scene.field:
        # Read here too, so that a bad file is refused before there is a server or a mission.
        warnings: list[str] = []
        truth = read_truth(scene.field, site, frame, value, options, warnings)
        say(*warnings)
        variable, noise = (
            {"name": (value or "value").partition(":")[0]},
            0.01 * float(truth.at(site.grid.centres(site.cells)).std()),
        )
    reach = max(_SWATHS * math.sqrt(water.size) / len(_BOATS), 2.5 * site.extent)
    # A field of a few metres is a model, and so are its boats.
    scale = min(1.0, math.sqrt(water.size) / _FULL_SIZE_FROM)
    mission = {
        "name": f"Demo: {(area or field or Path('made-up lake')).stem} (simulated)",
        "crs": scene.crs,
        "area": scene.outline,
        "variables": [variable],
        "strategy": {"name": strategy},
        "time_multiplier": min(max(0.9 * reach / _SPEED / seconds, 0.1), 100_000),
        "separation": 5 * scale,
        "seed": 1,
    }
    boat = {
        "speed": _SPEED,
        "range": reach,
        "sample_spacing": reach / 180,
        "sensor_variance": {variable["name"]: noise**2},
        "acceptance_radius": 3 * scale,
        "turning_radius": 3 * scale,
        "simulator": {
            "sensor_noise": {variable["name"]: noise},
            "position_noise": 1.5 * scale,
            "position_wander": 2 * scale,
            "current": (0.06, 0.03),
            "gauge_sag": 0.02,
        },
    }
    if layered:
        boat |= {
            "sample_spacing": None,
            "profiler": {"bottom": 19.5, "vertical_speed": 2},
            "shortest_leg": reach / 25,
        }
    homes = [frame.point_from_metres(berth) for berth in site.berths(len(_BOATS), 60 * scale)]
    host = Host(load_settings(data_dir), "127.0.0.1", port)

    def conduct() -> None:
        headers = {"Authorization": f"Bearer {host.token}"}
        with httpx.Client(
            base_url=f"{host.url}/api/v1", headers=headers, timeout=120, trust_env=False
        ) as api:
            path = f"/missions/{_ask(api, 'POST', '/missions', json=mission)['id']}"
            if field and scene.field:
                query = {"name": field.name, "options": options.model_dump_json()}
                _ask(
                    api,
                    "PUT",
                    f"{path}/truth",
                    content=scene.field,
                    params=query | ({"column": value} if value else {}),
                )
            if layered:
                _ask(api, "PUT", f"{path}/truth/generated", json={"kind": "layered"})
            for name, home in zip(_BOATS, homes, strict=True):
                _ask(api, "POST", f"{path}/robots", json=boat | {"name": name, "home": home})
            _ask(api, "POST", f"{path}/start")
            link = host.link(path.rpartition("/")[2])
            print(f"Three simulated boats are setting out. Watch them at:\n\n    {link}\n", flush=True)
            if browser:
                threading.Thread(target=webbrowser.open, args=(link,), daemon=True).start()
            _narrate(api, path)
        if leave:
            host.stop()
        else:
            print("The dashboard stays open. Press Ctrl-C to stop.", flush=True)

    host.run(conduct)


def _ask(api: "httpx.Client", method: str, path: str, **request: Any) -> Any:
    response = api.request(method, path, **request)
    if response.is_error:
        raise IsoplethError(response.json()["detail"])
    return response.json() if response.content else None


def _narrate(api: "httpx.Client", path: str) -> None:
    started = told = time.monotonic()
    while True:
        time.sleep(1)
        mission = _ask(api, "GET", path)
        is_over = mission["state"] == "finished"
        if is_over or (time.monotonic() - told >= 10 and mission["state"] == "running"):
            told, drawn = time.monotonic(), api.get(f"{path}/map")
            figures = (
                "uncertainty {uncertainty:.3g}, true error {error:.3g}".format(**drawn.json())
                if drawn.is_success
                else "no map yet"
            )
            print(f"{told - started:4.0f} s  {mission['sample_count']:4} samples, {figures}", flush=True)
        if is_over:
            print(f"The mission is finished. {mission['end_reason']}", flush=True)
            return
