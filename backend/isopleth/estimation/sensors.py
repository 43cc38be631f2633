"""Finds a sensor's lag, and offsets between sensors, from how tracks agree where they meet or run side by side."""

import math

import numpy as np
from pydantic import BaseModel, Field
from scipy import optimize
from scipy.linalg import solve_triangular
from scipy.spatial import KDTree

from isopleth.estimation import layout
from isopleth.estimation.model import FieldModel
from isopleth.estimation.readings import Readings
from isopleth.estimation.sites import Sites
from isopleth.estimation.solver import Solver, cholesky
from isopleth.estimation.tracks import Tracks
from isopleth.space import Indices, Mask

_MOST_READINGS, _FEWEST_READINGS = 450, 40
_SHIFTS = np.geomspace(0.004, 0.1, 6)  # how far a lag may move the readings, in extents of the survey
# A gain in log-likelihood, and a number of standard errors. On 192 surveys and part surveys of real fields by sound
# sensors, the first was never reached. The second was reached twice, where two tracks met once, on a cliff.
_LAG_EVIDENCE, _OFFSET_EVIDENCE = 10.0, 4.0
_CONFIRMATION = 2.5  # standard errors that must remain without the most telling place
_NEIGHBOURS = 12


class Disagreement(BaseModel):
    """One sensor reads higher or lower than the others, beyond any offsets that were stated."""

    sensor: int
    others: list[int]
    difference: float = Field(description="Its readings less theirs, in the value's unit.")
    standard_error: float
    confirmed: bool = Field(default=True, description="Whether it shows in more than one place.")
    corrected: bool = Field(default=False, description="Whether the map makes up for it.")

    def describe(self, names: dict[int, str] | None = None) -> str:
        own, *others = ((names or {}).get(each, f"sensor {each}") for each in (self.sensor, *self.others))
        remedy = "The map evens this out, but cannot tell which is right. " if self.corrected else ""
        if not self.confirmed:
            remedy = "That rests on one place, so it may be the ground that differs. "
        return (
            f"Two sensors disagree where their tracks meet: {own} reads {abs(self.difference):.3g} "
            f"(± {self.standard_error:.2g}) {'higher' if self.difference > 0 else 'lower'} than "
            f"{' and '.join(others)}. {remedy}Check their calibration, and state each one's offset."
        )


def estimate_lag(readings: Readings, model: FieldModel) -> float:
    """The seconds by which moving readings back along their tracks makes them agree best; 0 without evidence."""
    tracks, shifts = Tracks(readings), _SHIFTS * layout.extent(readings.positions)
    # Stations far apart are no track. Moving each towards the one before would only shrink the survey.
    if not (speed := tracks.speed) or tracks.step > shifts[-1]:
        return 0.0
    lags = np.r_[0, shifts / speed]
    # The first readings of a track would all be moved to its start, and agree for no good reason.
    rows = np.flatnonzero(tracks.elapsed >= lags[-1])
    rows = rows[layout.spread(readings.positions[rows], _MOST_READINGS)]
    values = model.corrected_values(readings)[rows]
    if len(rows) < _FEWEST_READINGS or np.ptp(values) == 0:
        return 0.0
    variogram, values = model.variogram, values - values.mean()
    # Moved readings may land on others, which no variogram without a nugget would forgive.
    noise = model.noise_of(readings)[rows] + variogram.nugget + 1e-3 * variogram.sill

    def misfit(lag: float) -> float:
        places = tracks.earlier(lag, rows)
        covariance = variogram.replace(nugget=0).covariance(places, places) + np.diag(noise)
        factor = cholesky(covariance, variogram.sill)[0]
        errors = solve_triangular(factor, values, lower=True, check_finite=False)
        # As for Laplace errors, so that a few rough places do not decide.
        return len(rows) * math.log(np.abs(errors).mean()) + float(np.log(np.diag(factor)).sum())

    misfits = [misfit(lag) for lag in lags]
    if not (best := int(np.argmin(misfits))) or misfits[0] - misfits[best] < _LAG_EVIDENCE / 2:
        return 0.0
    bounds = lags[best - 1], lags[min(best + 1, len(lags) - 1)]
    found = optimize.minimize_scalar(misfit, bounds=bounds, options={"xatol": 0.01 * lags[best]})
    return float(found.x) if misfits[0] - found.fun > _LAG_EVIDENCE else 0.0


def find_disagreements(readings: Readings, model: FieldModel) -> list[Disagreement]:
    """The sensors that stand apart, worst first. `model` has a variogram of the readings on their own scale."""
    sensors = np.unique(readings.sensor)
    if len(sensors) < 2 or len(readings) < _FEWEST_READINGS:
        return []
    rows = _meeting_rows(readings, sensors)
    solver, sensor = _unpooled(readings, model, rows), readings.sensor[rows]
    found: list[Disagreement] = []
    agreeing = sensors.tolist()
    while len(agreeing) > 1:
        apart = [each.sensor for each in found]
        tests = {each: _offset(solver, sensor[:, None] == [each, *apart]) for each in agreeing}
        # Of two sensors either could be the odd one. Rounding leaves it to the later, not to chance.
        odd = max(agreeing, key=lambda each: (round(abs(tests[each][0]) / tests[each][1], 3), each))
        difference, error, telling = tests[odd]
        if abs(difference) < _OFFSET_EVIDENCE * error:
            break
        agreeing.remove(odd)
        rest = np.setdiff1d(np.arange(len(rows)), telling)
        without = Solver(solver.variogram, solver.sites.take(rest))
        again, again_error, _ = _offset(without, sensor[rest, None] == [odd, *apart])
        confirmed = bool(again * np.sign(difference) > _CONFIRMATION * again_error)
        found.append(
            Disagreement(
                sensor=odd, others=[], difference=difference, standard_error=error, confirmed=confirmed
            )
        )
    # Each was first measured against sensors that have since proved to be off themselves.
    differences = solver.regress((sensor[:, None] == [each.sensor for each in found]).astype(float))[0]
    return [
        each.model_copy(update={"others": agreeing, "difference": float(difference)})
        for each, difference in zip(found, differences, strict=True)
    ]


def offsets_for(disagreements: list[Disagreement], readings: Readings) -> dict[int, float]:
    """What to add to each sensor that states no offset, for all to agree.

    They are brought to those that state one; else to the majority; else they meet at their average.
    """
    if not (confirmed := [each for each in disagreements if each.confirmed]):
        return {}
    excess = dict.fromkeys(disagreements[0].others, 0.0) | {d.sensor: d.difference for d in confirmed}
    stated = np.unique(readings.sensor[np.isfinite(readings.offset)]).tolist()
    trusted = stated or (disagreements[0].others if len(disagreements[0].others) > 1 else list(excess))
    level = float(np.mean([excess.get(sensor, 0.0) for sensor in trusted]))
    return {sensor: level - own for sensor, own in excess.items() if sensor not in stated and own != level}


def _meeting_rows(readings: Readings, sensors: Indices) -> Indices:
    """Of a large survey, an even share of each sensor's readings, and those nearest to another sensor's."""
    if len(readings) <= _MOST_READINGS:
        return np.arange(len(readings))
    pool, share, chosen = layout.scatter(len(readings), 20_000), 1 + _MOST_READINGS // (2 * len(sensors)), []
    for sensor in sensors:
        own, rest = np.flatnonzero(readings.sensor == sensor), pool[readings.sensor[pool] != sensor]
        own = own[layout.scatter(len(own), 20_000)]
        chosen.append(own[layout.spread(readings.positions[own], share)])
        if len(rest):
            gaps, nearest = KDTree(readings.positions[rest]).query(readings.positions[chosen[-1]])
            chosen.append(rest[nearest[gaps <= np.median(gaps)]])
    return np.unique(np.concatenate(chosen))


def _unpooled(readings: Readings, model: FieldModel, rows: Indices) -> Solver:
    """Two sensors' readings at one place are the best evidence there is, so they are not merged into one site."""
    variogram, values = model.variogram, model.replace(offsets={}).corrected_values(readings)[rows]
    positions = Tracks(readings).earlier(model.lag, rows) if model.lag else readings.positions[rows]
    noise = model.noise_of(readings)[rows] + variogram.nugget + 1e-4 * variogram.sill
    sites = Sites(positions, values, noise, values, np.zeros(len(rows)))
    return Solver(variogram.replace(nugget=0, partial_sill=max(variogram.partial_sill, noise.min())), sites)


def _offset(solver: Solver, members: Mask) -> tuple[float, float, Indices]:
    """The offset of the first column's readings, allowing for the other columns'.

    With it come its standard error, and the readings round the place that tells most about it.
    """
    columns = members.astype(float)
    slopes, left = solver.regress(columns)
    design = np.column_stack([solver.inverse_factor @ columns, solver.ones])
    influence = np.linalg.pinv(design)[0] ** 2
    # The error is judged where the evidence comes from, since tracks may happen to meet on rough ground.
    positions = solver.sites.positions
    neighbours = KDTree(positions).query(positions, _NEIGHBOURS)[1]
    nearby = (left[neighbours] ** 2).mean(axis=1)
    variance = float(influence @ np.maximum(nearby, np.median(nearby)))
    return float(slopes[0]), math.sqrt(variance) or math.inf, neighbours[np.argmax(influence)]
