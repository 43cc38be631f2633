"""The record of samples: browsing it, and putting right what is left out."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from isopleth.api.access import Running, Scientist, Viewer
from isopleth.missions.core.survey import Survey
from isopleth.missions.plan import moving, setup
from isopleth.missions.view import sample_review, selection
from isopleth.store.documents.fields import Label, Name, RowNumber, Spec

router = APIRouter(prefix="/missions/{mission_id}", tags=["Samples"])


class Flag(Spec):
    reason: Name = "suspect"


class Alias(Spec):
    name: Name = Field(description="As the robot sent it.")
    variable: Name


class Move(Spec):
    to: Name = Field(description="The id of the mission that they belong to.")
    numbers: list[RowNumber] | None = Field(default=None, description="By default, all that can be moved.")


@router.get("/samples")
def list_samples(
    _: Viewer,
    server: Running,
    mission_id: str,
    after: RowNumber = 0,
    limit: Annotated[int, Query(ge=1, le=5000)] = 100,
    flagged: bool = False,
) -> list[sample_review.SampleView]:
    """A page of samples in order of arrival. For the next, pass the last one's `number` as `after`."""
    with server.station.reading(mission_id) as survey:
        return sample_review.page(survey, after=after, limit=limit, flagged=flagged)


@router.post("/samples/search")
def search_samples(_: Viewer, server: Running, mission_id: str, search: selection.Search) -> selection.Found:
    """The samples that match, sorted, a page at a time. Nothing is changed."""
    with server.station.reading(mission_id) as survey:
        return selection.search(survey, search)


@router.get("/trace")
def get_trace(_: Viewer, server: Running, mission_id: str, variable: Name | None = None) -> selection.Trace:
    """A variable's readings in order of time, to plot."""
    with server.station.reading(mission_id) as survey:
        return selection.trace(survey, selection.Selection(variable=variable))


@router.post("/flags")
def flag_readings(
    who: Scientist, server: Running, mission_id: str, flagging: selection.Flagging
) -> selection.Flagged:
    """Leave out one variable's readings in a range of time, a range of values or a region."""
    with server.station.editing(mission_id, who.name) as survey:
        return selection.flag(survey, flagging)


@router.post("/flags/undo", status_code=204)
def unflag_readings(who: Scientist, server: Running, mission_id: str, flagged: selection.Flagged) -> None:
    """Take those readings back in."""
    with server.station.editing(mission_id, who.name) as survey:
        selection.unflag(survey, flagged)


@router.put("/samples/{number}/flag")
def flag_sample(
    who: Scientist, server: Running, mission_id: str, number: RowNumber, flag: Flag
) -> sample_review.SampleView:
    """Leave a sample out of maps and estimates. It stays in the record."""
    with server.station.editing(mission_id, who.name) as survey:
        return sample_review.set_flag(survey, number, flag.reason)


@router.delete("/samples/{number}/flag")
def unflag_sample(
    who: Scientist, server: Running, mission_id: str, number: RowNumber
) -> sample_review.SampleView:
    with server.station.editing(mission_id, who.name) as survey:
        return sample_review.set_flag(survey, number, None)


@router.get("/review")
def get_review(_: Viewer, server: Running, mission_id: str) -> sample_review.Review:
    """What is left out of the results, and why."""
    with server.station.reading(mission_id) as survey:
        return sample_review.review(survey)


@router.delete("/flags")
def lift_flags(who: Scientist, server: Running, mission_id: str, reason: Label) -> sample_review.Review:
    """Take back in every sample that is flagged for this reason."""
    with server.station.editing(mission_id, who.name) as survey:
        sample_review.lift_flags(survey, reason)
        return sample_review.review(survey)


@router.get("/rejected")
def list_rejected(
    _: Viewer,
    server: Running,
    mission_id: str,
    after: RowNumber = 0,
    limit: Annotated[int, Query(ge=1, le=5000)] = 100,
) -> list[sample_review.RejectView]:
    """What robots sent that could not be stored as samples. For the next page, pass the last `id` as `after`."""
    with server.station.reading(mission_id) as survey:
        return sample_review.rejects(survey, after=after, limit=limit)


@router.post("/aliases")
def assign_name(who: Scientist, server: Running, mission_id: str, alias: Alias) -> sample_review.Review:
    """Take values sent under another name for a variable's, in what was rejected or stored and from now on."""
    with server.station.editing(mission_id, who.name) as survey:
        setup.add_alias(survey, alias.name, alias.variable)
        return sample_review.review(survey)


@router.post("/samples/move")
def move_samples(who: Scientist, server: Running, mission_id: str, move: Move) -> sample_review.Review:
    """Move samples that were not taken during this mission to the right one, where they are listed as an import."""
    with server.station.editing(mission_id, who.name) as survey:
        moving.move_untimely(survey, Survey.open(survey.session, move.to, who.name, lock=True), move.numbers)
        review = sample_review.review(survey)
    server.station.hub.notify(move.to)
    return review
