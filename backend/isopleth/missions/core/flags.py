"""Why the server leaves a sample out by itself. A flag is on a whole sample, or on some of its readings."""

from collections.abc import Mapping

from sqlalchemy import select

from isopleth.missions.core import notices
from isopleth.missions.core.survey import Survey
from isopleth.store.tables import Sample

FAR_OUTSIDE = "far outside the area"
UNPLACED = "position unknown"
AFTER_THE_END = "taken after the mission ended"
BEFORE_JOINING = "taken before the robot joined the mission"
INVALID = "outside the valid range"
GROSS = "gross outlier"

NOTICES: dict[str, notices.Kind] = {
    UNPLACED: "unplaced",
    AFTER_THE_END: "untimely",
    BEFORE_JOINING: "untimely",
    INVALID: "doubtful",
    GROSS: "doubtful",
}
_AT_ONCE = 5000  # well within the parameters that either database takes


# Selects the samples of which at least one reading counts.
IS_USABLE = Sample.flag.is_(None) | Sample.flagged_variables.is_not(None)


def is_usable(flag: str | None, flagged_variables: list[str] | None) -> bool:
    """`IS_USABLE`, for a sample at hand."""
    return not flag or bool(flagged_variables)


def covers(flag: str | None, flagged_variables: list[str] | None, variable: str) -> bool:
    return flag is not None and (flagged_variables is None or variable in flagged_variables)


def describe(flag: str | None, flagged_variables: list[str] | None) -> str | None:
    return f"{flag}: {', '.join(flagged_variables)}" if flagged_variables else flag


def scope_of(survey: Survey, readings: Mapping[str, object], doubted: list[str]) -> list[str] | None:
    """The variables that a flag is on, or None if the sample has no other."""
    others = {variable.name for variable in survey.settings.variables} - set(doubted)
    return None if others.isdisjoint(readings) else doubted


def announce(survey: Survey, flag: str, source: str, name: str) -> None:
    """Tell the operator that samples from a robot or a file, of that id and name, were flagged."""
    if flag in NOTICES:
        text = f"Samples from {name} are kept, but left out: {flag}. Review them under Results."
        notices.post(survey, NOTICES[flag], source, text)


def hold_back(survey: Survey, variable: str, reasons: Mapping[int, str]) -> None:
    """Flag the readings of a variable in samples that are already stored, by their numbers."""
    numbers, heard = list(reasons), set()
    for first in range(0, len(numbers), _AT_ONCE):
        query = select(Sample).filter_by(mission_id=survey.id, is_vouched=False)
        for sample in survey.session.scalars(
            query.where(Sample.number.in_(numbers[first : first + _AT_ONCE]))
        ):
            doubted = [*(sample.flagged_variables or []), variable]
            sample.flag = sample.flag or reasons[sample.number]
            sample.flagged_variables = scope_of(survey, sample.readings, doubted)
            heard.add((reasons[sample.number], sample.source))
    names = {robot.id: robot.name for robot in survey.all_robots}
    for reason, source in sorted(heard):
        announce(survey, reason, source, names.get(source, "an import"))
    survey.record_changed()
