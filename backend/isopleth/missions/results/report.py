"""The report of a survey: what was found, how, and what was left out."""

import numpy as np
from sqlalchemy import select

from isopleth import __version__
from isopleth.estimation.summary import ENOUGH_SUPPORT, Estimate
from isopleth.formats import layers, pages
from isopleth.formats.pages import Page, number
from isopleth.missions.core import flags, sample_arrays, truth
from isopleth.missions.core.survey import Survey
from isopleth.missions.view import feed, mapping, sample_review, views
from isopleth.store.documents.mission import Variable
from isopleth.store.tables import Import

_MOST_LISTED = 100


def render(survey: Survey) -> str:
    page = Page(
        survey.settings.name,
        f"Survey report, made {survey.now:%Y-%m-%d %H:%M} UTC by Isopleth {__version__}.",
    )
    if survey.has_simulated_results:
        simulated = [robot.name for robot in survey.all_robots if robot.spec.simulator and robot.sample_count]
        page.text(
            f"This report holds simulated data: the samples of {', '.join(simulated)} are not measurements."
        )
    if survey.row.state != "finished":
        page.text(f"The mission is {survey.row.state}, so these results are not final.")
    elif mapping.is_updating(survey):
        page.text("The results were still being updated, so they are not final. Download the report again.")
    for variable in survey.settings.variables:
        _results(page, survey, variable)
    _findings(page, survey)
    _design(page, survey)
    _exclusions(page, survey)
    return page.render()


def _interval(estimate: Estimate, unit: str) -> str:
    return (
        f"{number(estimate.value)} {unit} (90% interval {number(estimate.lower)} to {number(estimate.upper)})"
    )


def _results(page: Page, survey: Survey, variable: Variable) -> None:
    page.heading(f"Results: {variable.name}")
    drawn, model = mapping.latest_map(survey, variable.name), views.latest_model_view(survey, variable.name)
    if drawn is None or model is None:
        page.text("There are no samples of this variable.")
        return
    view, unit, grid = views.map_view(survey, drawn), variable.unit, survey.site.grid
    facts, summary = {"Samples used": f"{view.sample_count:,}"}, view.summary
    if summary.supported is not None:
        facts["Area that the samples support"] = f"{summary.supported:.0%}"
    if summary.known:
        facts["Average over the area"] = _interval(summary.mean, unit)
        if summary.area_above:
            facts[f"Area above {summary.limit:g} {unit}"] = _interval(summary.area_above, "m²")
        facts["Typical uncertainty"] = f"{number(view.uncertainty)} {unit} (root of the mean variance)"
    else:
        facts["Figures for the whole area"] = (
            f"Not yet known. They are given from {ENOUGH_SUPPORT:.0%} support."
        )
    if view.error is not None:
        facts["Error against the simulated truth"] = f"{number(view.error)} {unit} (RMSE)"
    page.facts(facts)
    page.text(*view.notes)

    stored, area = layers.unpack(drawn.layers or b""), survey.site.area
    used = feed.sample_columns(survey, sample_arrays.counted(survey))
    places = survey.frame.to_metres(np.column_stack([used.x, used.y]))[:: 1 + len(used.x) // 3000].round(2)
    hatching = [pages.hatching(grid, stored["supported"] == 0)] if "supported" in stored else []
    page.map(
        area,
        [pages.heatmap(grid, stored["mean"], unit or variable.name), *hatching],
        f"Estimated {variable.name}.",
    )
    deviation = pages.heatmap(grid, np.sqrt(stored["kv"]), unit or variable.name, "Cividis")
    dots = pages.points(places[:, 0].tolist(), places[:, 1].tolist(), "#ff7a45", 2.5)
    page.map(area, [deviation, *hatching, dots], "Kriging standard deviation, with the samples as dots.")
    if "probability" in stored:
        chance = pages.heatmap(grid, stored["probability"], "probability", "Cividis")
        page.map(
            area,
            [chance, *hatching],
            f"Probability that {variable.name} exceeds {view.summary.limit:g} {unit}.",
        )
    page.heading(f"Model and validation: {variable.name}")
    page.model(model, unit)


def _findings(page: Page, survey: Survey) -> None:
    if (findings := survey.row.findings) is None:
        return
    page.heading("Figures from the design")
    page.text(f"Provisional: {findings.provisional}" if findings.provisional else "", *findings.notes)
    rows = [
        (
            figure.label,
            f"{number(figure.value)} {figure.unit.replace('{unit}', survey.settings.steering_variable.unit)}",
            ""
            if figure.lower is None or figure.upper is None
            else f"{number(figure.lower)} to {number(figure.upper)}",
            figure.note,
        )
        for figure in findings.figures
    ]
    page.table(["Figure", "Value", "Bounds", "Note"], rows)


def _design(page: Page, survey: Survey) -> None:
    mission, settings, site, strategy = survey.row, survey.settings, survey.site, survey.strategy
    page.heading("Design")
    options = ", ".join(
        f"{len(value):,} {name}" if name == "stops" else f"{name} {value}"
        for name, value in strategy.settings.model_dump().items()
        if value is not None
    )
    facts = {
        "Strategy": f"{strategy.title} ({strategy.name}), steered by {settings.steering}",
        "Settings": options or "none",
        "Seed": settings.seed,
        "Area": f"{number(site.area.size)} m², in {len(site.cells):,} cells of {site.grid.cell_size:g} m",
        "Clearance from land": f"{site.router.clearance:.3g} m",
        "No-go zones": ", ".join(zone.name for zone in survey.terrain.spec.no_go) or "none",
        "Coordinates": f"{survey.frame.source.name if survey.frame.source else 'Local metres'}",
        "Plane of the maps": survey.frame.plane_string() or "as the coordinates",
        "Started": f"{mission.started_at:%Y-%m-%d %H:%M} UTC" if mission.started_at else "not yet",
        "Ended": f"{mission.finished_at:%Y-%m-%d %H:%M} UTC. {mission.end_reason}"
        if mission.finished_at
        else "not yet",
    }
    for name, details in truth.details_of(survey).items():
        facts[f"Simulated truth of {name}"] = details.source
    page.facts(facts)
    rows = [
        (
            r.name,
            f"{'simulated ' if r.simulator else ''}{r.kind}",
            f"{r.sample_count:,}",
            number(r.travelled),
            number(r.energy / 1000),
        )
        for r in (views.robot_view(survey, robot) for robot in survey.all_robots)
    ]
    page.table(["Robot", "Kind", "Samples", "Distance (m)", "Energy (kJ)"], rows)
    for record in survey.session.scalars(select(Import).filter_by(mission_id=survey.id)):
        page.text(" ".join([f"{record.count:,} samples were imported from {record.name}.", *record.warnings]))


def _exclusions(page: Page, survey: Survey) -> None:
    page.heading("Exclusions")
    review = sample_review.review(survey)
    if not (review.flagged or review.rejected or review.simulated_left_out):
        page.text("No sample was left out.")
    if review.simulated_left_out:
        page.text(f"Simulated, and left out since there are real robots: {review.simulated_left_out:,}.")
    if review.rejected:
        page.text(f"Rejected on arrival, and kept apart: {sum(tally.count for tally in review.rejected):,}.")
        page.table(
            ["Reason", "Samples"], [(t.reason, f"{t.count:,}") for t in review.rejected[:_MOST_LISTED]]
        )
    if not (count := sum(tally.count for tally in review.flagged)):
        return
    page.text(f"Flagged and left out of maps and estimates: {count:,}. The samples' CSV lists every one.")
    rows = [
        (
            s.number,
            s.robot,
            ", ".join(f"{name} {number(value)}" for name, value in s.values.items()),
            flags.describe(s.flag, s.flagged_variables),
        )
        for s in sample_review.page(survey, after=0, limit=_MOST_LISTED, flagged=True)
    ]
    page.table(["Sample", "From", "Values", "Reason"], rows)
