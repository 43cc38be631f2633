"""The answer to a survey's question, in words. The page, the report and the API all show this one."""

from typing import Literal

from pydantic import Field

from isopleth.estimation import MapSummary
from isopleth.estimation.estimates import Estimate
from isopleth.estimation.summary import ENOUGH_SUPPORT
from isopleth.formats import amounts
from isopleth.formats.projection import Projection
from isopleth.missions.core.survey import Survey
from isopleth.missions.view.views import View
from isopleth.planning import STRATEGIES
from isopleth.planning.designs.base import Design
from isopleth.store.documents.derived import Conclusions
from isopleth.store.documents.mission import Variable
from isopleth.store.tables import Map

Question = Literal["hotspots", "limit", "design", "total", "average"]


class Line(View):
    label: str
    value: str
    interval: str = Field(default="", description="90%, in the value's unit.")

    def __str__(self) -> str:
        return f"{self.value} (90% interval {self.interval})" if self.interval else self.value


class HotspotRow(View):
    place: str = Field(description="In the user's own coordinate system.")
    peak: Line
    extent: Line
    chance: str


class LevelRow(View):
    depth: str
    area: Line
    volume: Line


class Answer(View):
    """For people. The same figures as numbers are in the map's `summary` and the strategy's `findings`."""

    variable: str
    question: Question
    sentence: str
    lines: list[Line] = Field(description="Those that answer the question come first.")
    hotspots: list[HotspotRow]
    levels: list[LevelRow]
    regions: dict[str, list[Line]]
    still_uncertain: str | None


def _question(survey: Survey, variable: Variable, summary: MapSummary) -> Question:
    strategy = survey.settings.strategy
    if variable.name == survey.settings.steering:
        if strategy.name == "imasp" or strategy.settings.get("goal") == "hotspots":
            return "hotspots"
        findings = issubclass(STRATEGIES[strategy.name], Design) and survey.row.findings
        if findings and findings.figures:
            return "design"
    if summary.limit is not None:
        return "limit"
    return "total" if variable.quantity.scale(1) else "average"


def _line(label: str, estimate: Estimate, unit: str) -> Line:
    value, interval = amounts.with_interval(estimate, unit)
    return Line(label=label, value=value, interval=interval)


def _area_line(label: str, square_metres: Estimate) -> Line:
    value, interval = amounts.area_with_interval(square_metres)
    return Line(label=label, value=value, interval=interval)


def _beyond(variable: Variable, summary: MapSummary) -> str:
    side: str = variable.limit_side
    if variable.quantity.measure == "depth":  # "Below 10 m" would be read as deeper.
        side = {"above": "more than", "below": "less than"}[side]
    return f"{side} {summary.limit:g} {variable.unit}".strip()


def lines_of(survey: Survey, variable: Variable, summary: MapSummary) -> list[Line]:
    """The area beyond the limit, the total and the average, as far as each applies and is known."""
    if not summary.known:
        return [Line(label=f"Average {variable.name}", value="Not yet known")]
    lines, column = [], summary.column if isinstance(summary, Conclusions) else None
    if column and (volume := column.volume_above if variable.limit_side == "above" else column.volume_below):
        lines.append(_line(f"Volume {_beyond(variable, summary)}", volume, "m³"))
    where = f", at {column.at_depth:.3g} m" if column else ""
    if area := summary.area_above if variable.limit_side == "above" else summary.area_below:
        lines.append(_area_line(f"Area {_beyond(variable, summary)}{where}", area))
    total = summary.total
    if total and (scale := variable.quantity.scale(total.value, survey.site.grid.cell_size**2)):
        lines.append(_line(scale.name, total.times(scale.factor), scale.unit))
    return [*lines, _line(f"Average {variable.name}{where}", summary.mean, variable.unit)]


def _design_lines(survey: Survey, variable: Variable) -> list[Line]:
    """A design's own estimates are the ones to quote: they assume nothing about the field."""
    return [
        _line(
            f"Average {variable.name}" if figure.unit == "{unit}" else figure.title or figure.label,
            Estimate(value=figure.value, lower=figure.lower, upper=figure.upper),
            figure.unit.replace("{unit}", variable.unit),
        )
        for figure in (survey.row.findings.figures[::-1] if survey.row.findings else [])
        if not figure.is_detail
    ]


def _hotspots(survey: Survey, variable: Variable, summary: Conclusions) -> list[HotspotRow]:
    projection = Projection.choose(survey.frame, own=survey.settings.file_crs)
    return [
        HotspotRow(
            place=projection.describe(survey.frame.to_metres((spot.x, spot.y))),
            peak=_line("Peak", Estimate(value=spot.value, lower=spot.lower, upper=spot.upper), variable.unit),
            extent=_area_line(f"Area above {spot.level:.3g} {variable.unit}".strip(), spot.area),
            chance=amounts.chance(spot.chance),
        )
        for spot in summary.hotspots
    ]


def _levels(variable: Variable, summary: MapSummary) -> list[LevelRow]:
    scale = variable.quantity.scale(1)
    return [
        LevelRow(
            depth=f"{level.depth:g} {variable.unit or 'm'}",
            area=_area_line("Area", level.area),
            volume=_line("Volume", level.volume.times(scale.factor), scale.unit),
        )
        for level in summary.levels
        if scale and summary.known
    ]


def _still_uncertain(survey: Survey, variable: Variable, summary: Conclusions) -> str | None:
    if summary.doubt is None:
        return None
    if summary.limit is None:
        what = f"uncertain by more than {summary.doubt.error:.2g} {variable.unit}".strip()
    else:
        what = "on an unclear side of the limit"
    if summary.doubt.share < 0.005:
        return f"Next to none of the area is still {what}, or far from any sample."
    area = summary.doubt.share * survey.site.area.size
    part = f"{summary.doubt.share:.0%} of the area ({amounts.area(area)})"
    return f"{part} is still {what}, or far from any sample."


def _sentence(survey: Survey, variable: Variable, summary: Conclusions, answer: Answer) -> str:
    first, spots = answer.lines[0], answer.hotspots
    if answer.question == "hotspots" and spots:
        which = "The one hotspot" if len(spots) == 1 else f"The highest of {len(spots)} hotspots"
        more = "" if summary.known else " More may lie where there are no samples yet."
        return f"{which} of {variable.name} is at {spots[0].place}, and peaks at {spots[0].peak}.{more}"
    if answer.question != "design" and not summary.known:
        return (
            f"The answer is not yet known: the samples speak for {int(100 * (summary.supported or 0))}% of the area, "
            f"and figures for the whole take {ENOUGH_SUPPORT:.0%}."
        )
    if answer.question == "hotspots":
        return f"No place stands out as a hotspot of {variable.name}."
    if summary.column and summary.limit is not None:
        depth = "the bed or " * summary.column.has_bed + f"{summary.column.bottom:.3g} m"
        return f"Down to {depth}, the water with {variable.name} {_beyond(variable, summary)} is {first}."
    if summary.column:
        return f"At {summary.column.at_depth:.3g} m, the average {variable.name} is {answer.lines[-1]}."
    if first.label.startswith("Area"):
        return f"The area with {variable.name} {_beyond(variable, summary)} is {first}."
    is_open = answer.question == "design" and survey.row.findings and survey.row.findings.provisional
    subject = {"Volume": "volume", "Mass": f"mass of {variable.name}", "Total": f"total of {variable.name}"}
    return f"The {subject.get(first.label, f'average {variable.name}')} is {'so far ' if is_open else ''}{first}."


def answer_of(survey: Survey, drawn: Map) -> Answer:
    variable, summary = survey.variable(drawn.variable), drawn.summary
    question = _question(survey, variable, summary)
    answer = Answer(
        variable=variable.name,
        question=question,
        sentence="",
        lines=_design_lines(survey, variable)
        if question == "design"
        else lines_of(survey, variable, summary),
        hotspots=_hotspots(survey, variable, summary),
        levels=_levels(variable, summary),
        regions={name: lines_of(survey, variable, part) for name, part in summary.regions.items()},
        still_uncertain=_still_uncertain(survey, variable, summary),
    )
    answer.sentence = _sentence(survey, variable, summary, answer)
    if summary.at_time:
        answer.sentence += f" The field changes, and this is for {summary.at_time:%Y-%m-%d %H:%M} UTC."
    return answer
