"""A mission's maps as files for a client: grids, contours and pictures, in the user's own coordinates."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from sqlalchemy import func, select

from isopleth.errors import ConflictError, NotFoundError
from isopleth.formats import grids, layers, linework
from isopleth.formats.projection import AUTO, Projection
from isopleth.missions.core import sample_arrays
from isopleth.missions.core.survey import Survey
from isopleth.missions.view import answers, columns, mapping, series
from isopleth.space import Floats
from isopleth.space.contours import MOST_LEVELS, levels_between
from isopleth.store.tables import Map, Sample, TrackPoint

if TYPE_CHECKING:
    from isopleth.formats.picture import Picture

CHANGE_LAYERS = ("change", "beyond_error")
_MOST_TRACK_POINTS, _MOST_DOTS = 20_000, 10_000


def require_map(survey: Survey, variable: str | None) -> Map:
    name = survey.variable(variable).name
    if (drawn := mapping.latest_map(survey, name)) is None:
        raise NotFoundError(
            f"There is no map of {name} yet. It appears a few seconds after the first sample."
        )
    return drawn


def require_change(survey: Survey, variable: str, since: str | None) -> series.Change:
    if (change := series.change_of(survey, variable, since)) is None:
        raise NotFoundError(
            f"A change takes maps of {variable} from this survey and an earlier one of its series."
        )
    return change


def projection_of(survey: Survey, crs: str = AUTO, *, needs_plane: bool = False) -> Projection:
    return Projection.choose(survey.frame, crs, survey.settings.file_crs, needs_plane=needs_plane)


def _layers(survey: Survey, variable: str | None) -> dict[str, Floats]:
    return layers.unpack(require_map(survey, variable).layers or b"")


def _bands(survey: Survey, chosen: dict[str, Floats], crs: str | None) -> grids.Bands:
    bands = grids.Bands.on_plane(survey.site.grid, survey.frame, chosen)
    return bands if crs is None else bands.in_system(projection_of(survey, crs, needs_plane=True))


def geotiff(
    survey: Survey, variable: str | None, layer: str | None, crs: str | None, *, with_support: bool
) -> bytes:
    """Without a `crs`, on the mission's own plane."""
    stored = _layers(survey, variable)
    if layer in CHANGE_LAYERS:
        stored |= require_change(survey, survey.variable(variable).name, None).layers
    if layer is not None and layer not in stored:
        raise NotFoundError(f"The map has no layer {layer!r}. It has: {', '.join(stored)}.")
    chosen = {name: stored[name] for name in ([layer] if layer else ["mean", "kv", "iv"])}
    if with_support and "supported" in stored:
        chosen["supported"] = stored["supported"]
    return grids.write_geotiff(_bands(survey, chosen, crs))


def netcdf(survey: Survey, variable: str | None, crs: str, title: str) -> bytes:
    chosen, stored = survey.variable(variable), _layers(survey, variable)
    slices = {}
    if (drawn := require_map(survey, variable)).summary.column:
        water = columns.water_of(survey, drawn)
        slices = {depth: _bands(survey, water.slice(depth), crs) for depth in water.cube.depths.tolist()}
    return grids.write_netcdf(_bands(survey, stored, crs), title, chosen.name, chosen.unit, slices)


def _lines(
    survey: Survey, features: list[linework.Feature], kind: linework.Format, crs: str, layer: str
) -> bytes:
    projection = linework.projection_for(kind, survey.frame, crs, survey.settings.file_crs)
    return linework.write(features, kind, projection, layer)


def contours(
    survey: Survey, variable: str | None, kind: linework.Format, crs: str, step: float | None
) -> bytes:
    step, site = step or survey.variable(variable).style.contour_interval, survey.site
    return _lines(
        survey,
        linework.contours(site.grid, _layers(survey, variable), site.area, step),
        kind,
        crs,
        "contours",
    )


def limit(survey: Survey, variable: str | None, kind: linework.Format, crs: str) -> bytes:
    chosen, site = survey.variable(variable), survey.site
    if (level := require_map(survey, variable).summary.limit) is None:
        raise ConflictError(f"{chosen.name} has no limit. Set one under Results.")
    features = linework.beyond_limit(
        site.grid, _layers(survey, variable), site.area, level, chosen.limit_side
    )
    return _lines(survey, features, kind, crs, "beyond_limit")


def pictures(survey: Survey, variable: str | None) -> dict[str, "Picture"]:
    """The estimate and its uncertainty; and the chance of being beyond the limit, and the change, where they apply."""
    from isopleth.formats.picture import Picture

    chosen, drawn, stored = (
        survey.variable(variable),
        require_map(survey, variable),
        _layers(survey, variable),
    )
    style, summary, name, unit = (
        chosen.style,
        drawn.summary,
        chosen.name,
        f" ({chosen.unit})" if chosen.unit else "",
    )
    low, high = float(np.nanmin(stored["mean"])), float(np.nanmax(stored["mean"]))
    step = style.contour_interval if high - low <= MOST_LEVELS * (style.contour_interval or 0) else None
    levels, title = levels_between(low, high, step), survey.settings.name
    basis = f"From {drawn.sample_count:,} {'simulated ' if survey.has_simulated_results else ''}samples."
    basis += f" At a depth of {summary.column.at_depth:.3g} m." if summary.column else ""
    plain = Picture(
        f"{title}: {name}",
        f"{name}{unit}",
        survey.site.grid,
        survey.site.area,
        stored["mean"],
        hatched=("Too far from samples to trust", 1 - stored["supported"]) if "supported" in stored else None,
        footnote=basis,
    )
    is_for_hotspots = answers.answer_of(survey, drawn).question == "hotspots"
    found = {
        "mean": replace(
            plain,
            **style.model_dump(exclude={"contour_interval"}),
            levels=levels,
            limit=None if summary.limit is None else (summary.limit, stored["probability"]),
            hotspots=[survey.frame.point_to_metres((s.x, s.y)) for s in summary.hotspots if is_for_hotspots],
            footnote=basis
            + (
                f" Contours every {levels[1] - levels[0]:g} {chosen.unit}".rstrip() + "."
                if levels[1:]
                else ""
            ),
        ),
        "uncertainty": replace(
            plain,
            title=f"{title}: uncertainty of {name}",
            legend=f"Standard deviation{unit}",
            values=np.sqrt(stored["kv"]),
            ramp="cividis",
            tracks=_tracks(survey),
            samples=_dots(survey),
        ),
    }
    if summary.limit is not None:
        side = f"{chosen.limit_side} {summary.limit:g} {chosen.unit}".strip()
        chance = stored["probability"] if chosen.limit_side == "above" else 1 - stored["probability"]
        found["probability"] = replace(
            plain,
            title=f"{title}: {name} {side}",
            legend=f"Chance of being {side}",
            values=chance,
            ramp="cividis",
            low=0,
            high=1,
        )
    if (change := series.change_of(survey, name)) and np.isfinite(change.layers["change"]).any():
        most = float(np.nanmax(np.abs(change.layers["change"])))
        found["change"] = replace(
            plain,
            title=f"Change of {name} since {change.earlier.settings.name}",
            legend=f"Change{unit}",
            values=change.layers["change"],
            ramp="red-blue",
            low=-most,
            high=most,
            hatched=("Within the error", 1 - change.layers["beyond_error"]),
        )
    return found


def picture(survey: Survey, variable: str | None, layer: str, crs: str) -> bytes:
    from isopleth.formats.picture import draw

    if layer not in (found := pictures(survey, variable)):
        raise NotFoundError(f"There is no picture {layer!r}. There are: {', '.join(found)}.")
    return draw(found[layer], projection_of(survey, crs, needs_plane=True))


def _tracks(survey: Survey) -> list[tuple[str, Floats]]:
    """Thinned evenly, if they are long."""
    own = TrackPoint.mission_id == survey.id
    stride = 1 + survey.session.scalars(select(func.count()).where(own)).one() // _MOST_TRACK_POINTS
    tracks = []
    for robot in survey.all_robots:
        query = (
            select(TrackPoint.x, TrackPoint.y)
            .where(own, TrackPoint.robot_id == robot.id)
            .order_by(TrackPoint.id)
        )
        if (survey.counts_simulated or not robot.spec.simulator) and (
            rows := survey.session.execute(query).all()
        ):
            tracks.append((robot.name, survey.frame.to_metres(rows[::stride])))
    return tracks


def _dots(survey: Survey) -> Floats:
    stride = 1 + survey.row.sample_count // (_MOST_DOTS + 1)
    query = select(Sample.x, Sample.y).where(sample_arrays.counted(survey), Sample.number % stride == 0)
    return survey.frame.to_metres(survey.session.execute(query).all())
