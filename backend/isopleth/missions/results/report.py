"""The report of a survey: what was found, how, and what was left out."""

from sqlalchemy import select

from isopleth import __version__
from isopleth.formats.pages import Page, number
from isopleth.formats.projection import AUTO, Projection
from isopleth.missions.core import flags, truth
from isopleth.missions.core.survey import Survey
from isopleth.missions.results import handover
from isopleth.missions.view import answers, mapping, sample_review, series, views
from isopleth.store.documents.mission import Variable
from isopleth.store.tables import Import

_MOST_LISTED = 100
_CAPTIONS = {
    "mean": "The estimate.",
    "uncertainty": "How far a new reading would typically be from the estimate, with the samples and tracks.",
    "probability": "The chance of being beyond the limit.",
    "change": "The change since the survey before.",
}


def render(survey: Survey, crs: str = AUTO) -> str:
    projection = handover.projection_of(survey, crs, needs_plane=True)
    page = Page(
        survey.settings.name,
        f"Survey report, made {survey.now:%Y-%m-%d %H:%M} UTC by Isopleth {__version__}.",
    )
    if drawn := mapping.latest_map(survey, survey.settings.steering_variable.name):
        page.answer(answers.answer_of(survey, drawn).sentence)
    if survey.has_simulated_results:
        simulated = [robot.name for robot in survey.all_robots if robot.spec.simulator and robot.sample_count]
        page.text(
            f"This report holds simulated data: the samples of {', '.join(simulated)} are not measurements."
        )
    # A draft without robots is a log that was brought in to be mapped, and waits for nothing.
    if survey.row.state != "finished" and survey.all_robots:
        page.text(f"The mission is {survey.row.state}, so these results are not final.")
    elif mapping.is_updating(survey):
        page.text("The results were still being updated, so they are not final. Download the report again.")
    for variable in sorted(survey.settings.variables, key=lambda each: each.name != survey.settings.steering):
        _results(page, survey, variable, projection)
    _findings(page, survey)
    _design(page, survey)
    _exclusions(page, survey)
    return page.render()


def _results(page: Page, survey: Survey, variable: Variable, projection: Projection) -> None:
    from isopleth.formats.picture import draw

    drawn, model = mapping.latest_map(survey, variable.name), views.latest_model_view(survey, variable.name)
    is_first = variable.name == survey.settings.steering
    if not (is_first and drawn):
        page.heading(f"Results: {variable.name}")
    if drawn is None or model is None:
        page.text("There are no samples of this variable.")
        return
    view, answer, unit = views.map_view(survey, drawn), answers.answer_of(survey, drawn), variable.unit
    page.text("" if is_first else answer.sentence)
    page.facts({line.label: line for line in answer.lines})
    if answer.question == "hotspots" and answer.hotspots:
        rows = [
            (n, s.place, s.peak, f"{s.extent.label}: {s.extent}", s.chance)
            for n, s in enumerate(answer.hotspots, 1)
        ]
        page.table(["Hotspot", "Position", "Peak", "Extent", "How sure"], rows)
    repeats, pictures = series.series_of(survey, variable.name), handover.pictures(survey, variable.name)
    page.text(repeats.change or "")
    hatching = (
        "" if view.summary.supported in (None, 1) else " Hatched ground is too far from samples to trust."
    )
    page.picture(draw(pictures.pop("mean"), projection), _CAPTIONS["mean"] + hatching)

    if answer.regions:
        page.heading("Regions")
        page.table(
            ["Region", "Figure", "Value"],
            [(name, each.label, each) for name, own in answer.regions.items() for each in own],
        )
    if answer.levels:
        page.heading("Area and volume at each level")
        page.table(
            ["Deeper than", "Area", "Volume"], [(row.depth, row.area, row.volume) for row in answer.levels]
        )
    if len(repeats.surveys) > 1:
        page.heading("Over time")
        page.table(
            ["Survey", "Date", "Figure", "Value"],
            [
                (
                    f"{entry.name}{' (simulated)' * entry.is_simulated}",
                    f"{entry.time:%Y-%m-%d}",
                    each.label,
                    each,
                )
                for entry in repeats.surveys
                for each in entry.lines
            ],
        )
    page.heading(f"How far to trust it: {variable.name}")
    facts, summary = {"Samples used": f"{view.sample_count:,}"}, view.summary
    if summary.supported is not None:
        facts["Area that the samples support"] = f"{summary.supported:.0%}"
    if summary.known:
        facts["Typical uncertainty"] = f"{number(view.uncertainty)} {unit} (root of the mean variance)"
    if view.error is not None:
        facts["Error against the simulated truth"] = f"{number(view.error)} {unit} (RMSE)"
    page.facts(facts)
    page.text(answer.still_uncertain or "", *view.notes)
    for name, picture in pictures.items():
        page.picture(draw(picture, projection), _CAPTIONS[name])
    page.heading(f"Model and validation: {variable.name}")
    page.model(model, unit)


def _findings(page: Page, survey: Survey) -> None:
    if (findings := survey.row.findings) is None:
        return
    page.heading("Figures from the design")
    page.text(f"Provisional: {findings.provisional}" if findings.provisional else "", *findings.notes)
    rows = [
        (
            f"{figure.title} ({figure.label})" if figure.title else figure.label,
            f"{number(figure.value)} {figure.unit.replace('{unit}', survey.settings.steering_variable.unit)}",
            ""
            if figure.lower is None or figure.upper is None
            else f"{number(figure.lower)} to {number(figure.upper)}",
            figure.note,
        )
        for figure in sorted(findings.figures, key=lambda figure: figure.is_detail)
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
        "Coordinates": handover.projection_of(survey).title,
        "Started": f"{mission.started_at:%Y-%m-%d %H:%M} UTC" if mission.started_at else "not yet",
        "Ended": f"{mission.finished_at:%Y-%m-%d %H:%M} UTC. {mission.end_reason}"
        if mission.finished_at
        else "not yet",
    }
    for name, details in truth.details_of(survey).items():
        facts[f"Simulated truth of {name}"] = details.source
    # A log that was brought in to be mapped had no strategy.
    page.facts(facts if survey.all_robots else {name: facts[name] for name in ("Area", "Coordinates")})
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
    if rows:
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
