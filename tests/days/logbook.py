"""Every reading that a boat takes, to be held against the server's record once the day is over."""

import math
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta

import shapely
from sqlalchemy import select

from isopleth.missions.core import flags, sample_arrays
from isopleth.store import base
from isopleth.store.tables import Event, Sample

FILL_VALUE = -9999


@dataclass(frozen=True)
class Entry:
    key: tuple  # the robot, the sample's id, its time by the robot's clock, and its value
    place: tuple[float, float]  # by the boat's own fix
    at: datetime  # by the server's clock
    is_stated: bool  # whether the server was told the place


class Logbook:
    def __init__(self, voyage):
        self.voyage, self.entries = voyage, []

    def follow(self, sailor):
        robot, record, record_sample = sailor.robot, sailor.robot.client.record, sailor.robot._record
        sent = []

        def note_what_is_sent(position, values, **rest):
            sent[:] = record(position, values, **rest), rest["time"], values["depth"]
            return sent[0]

        def note_the_truth(sample):
            record_sample(sample)
            at = base.now() - timedelta(seconds=robot.vehicle.seconds - sample.seconds)
            self.entries.append(
                Entry((sailor.id, *sent), sample.position, at, not robot.faults.omits_positions)
            )

        robot.client.record, robot._record = note_what_is_sent, note_the_truth

    def check(self):
        voyage = self.voyage
        with voyage.survey() as survey:
            samples = survey.session.scalars(select(Sample).filter_by(mission_id=survey.id)).all()
            used = set(sample_arrays.readings_of(survey, "depth")[1].tolist())
            finishes = survey.session.scalars(
                select(Event.time).where(Event.text.like("The mission is finished%"))
            )
            finishes = sorted(finishes)
        stored = {(s.source, s.local_id, s.time, s.readings["depth"]): s for s in samples}
        if len(stored) < len(samples) or Counter(stored.keys()) != Counter(
            entry.key for entry in self.entries
        ):
            voyage.breaks("record", f"{len(self.entries)} readings were taken, and {len(samples)} are stored")
            return
        for entry in self.entries:
            sample = stored[entry.key]
            if (fault := self._fault(entry, sample, sample.number in used, finishes)) is not None:
                voyage.breaks("record", f"sample {sample.number} {fault}")
                return

    def _fault(self, entry, sample, is_used, finishes):
        # A report that is held up makes its samples look later by as much, and a clock's step earlier or later.
        doubt = timedelta(seconds=30 + 3 * self.voyage.day.period)
        if is_used and entry.key[-1] == FILL_VALUE:
            return "is a fill value, and is used"
        if is_used and entry.at > finishes[-1] + doubt:
            return "was taken after the end, and is used"
        is_excused = (
            entry.key[-1] == FILL_VALUE
            or (sample.flag == flags.AFTER_THE_END and entry.at > finishes[0] - doubt)
            or (sample.flag in (flags.UNPLACED, flags.FAR_OUTSIDE) and not entry.is_stated)
        )
        if not is_used and not is_excused:
            return f"is good, and is left out: {sample.flag}"
        off = math.dist(self.voyage.frame.point_to_metres((sample.x, sample.y)), entry.place)
        sailor = next(sailor for sailor in self.voyage.sailors if sailor.id == sample.source)
        if entry.is_stated and off > 1e-3:
            return f"is stored {off:.3g} m from where it was said to be"
        if is_used and not entry.is_stated and not self._is_on_track(sailor, sample, entry, off):
            return f"is placed {off:.0f} m from where it was taken"
        return None

    def _is_on_track(self, sailor, sample, entry, off):
        """Near the truth if it came at once. After an outage, at least on the way that the boat went."""
        boat, period = sailor.boat, self.voyage.day.period
        near = 2 * boat.handling.clearance + boat.speed * period
        if (sample.received_at - entry.at).total_seconds() <= period + 1:
            return off <= near + boat.speed * period * bool(boat.faults.gps_jumps)
        place = shapely.Point(self.voyage.frame.point_to_metres((sample.x, sample.y)))
        return shapely.LineString(sailor.hull.wake).distance(place) <= near
