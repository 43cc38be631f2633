"""Chooses a model by cross-validation, and says what it chose."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit
from threadpoolctl import threadpool_limits

from isopleth.estimation import layout, sensors, support
from isopleth.estimation.choice import Candidate, ModelChoice, describe, remarks
from isopleth.estimation.drifts import learn_drifts, learn_surroundings, sheer_shore
from isopleth.estimation.empirical import EmpiricalVariogram, empirical_variogram
from isopleth.estimation.model import FieldModel, ModelSettings, log_shift
from isopleth.estimation.noise import estimate_sensor_variances
from isopleth.estimation.readings import Readings
from isopleth.estimation.roughness import Roughness
from isopleth.estimation.sites import Sites
from isopleth.estimation.spacetime import change, fitting
from isopleth.estimation.spacetime.solver import Points
from isopleth.estimation.stability import stabilise
from isopleth.estimation.trials import Trial, Trials, rescaled
from isopleth.estimation.variogram import Family, Variogram
from isopleth.space import Floats, as_points

FEWEST_TO_FIT = 10
_FEWEST_FOR_FREEDOM = 30  # below this, only the plainest model is tried
_FEWEST_FOR_ANISOTROPY = 60
_FEWEST_FOR_A_REGION = 50
_FAMILIES: tuple[Family, ...] = ("exponential", "spherical", "matern", "gaussian")
# What the likelihood finds in the surroundings is dropped if held-out samples are then predicted this much worse.
_VETO = 1.02
_SHORTEST_TO_CHANGE = 600.0  # seconds


def choose_model(
    readings: Readings, settings: ModelSettings | None = None, *, region: ArrayLike | None = None
) -> ModelChoice:
    """Fit the candidates that `settings` leave open, and keep the one that best predicts held-out samples.

    `region` is any points that span the ground to be mapped. It sets the scale while samples are too few to
    fit, and a candidate that would give wild values there is passed over. Intervals are wider while the
    samples have seen little of it.
    """
    readings.require_some()
    ground = readings.positions if region is None else np.vstack([readings.positions, as_points(region)])
    # The matrices are small, and threads only slow them down.
    with threadpool_limits(1):
        return _in_depth_and_time(readings, settings or ModelSettings(), ground)


def _in_depth_and_time(readings: Readings, settings: ModelSettings, ground: Floats) -> ModelChoice:
    """The flat search, unless the readings are layered or the field proves to change."""
    search = _Search(readings, settings, ground)
    if len(readings) < (2 if settings.variogram else FEWEST_TO_FIT) or not np.ptp(readings.values):
        return search.run()
    times = readings.times[np.isfinite(readings.times)]
    may_change = settings.time != "off" and len(times) > len(readings) / 2 and bool(np.ptp(times))
    changes = may_change and (settings.time == "on" or settings.time_range is not None)
    flat = None if changes or readings.is_layered else search.run()
    plain, verdict = search.plain, None
    if may_change and not changes and not settings.variogram and np.ptp(times) >= _SHORTEST_TO_CHANGE:
        verdict = change.judge(Points.of(readings, plain), is_layered=readings.is_layered)
        changes = verdict == "changed"
    if changes:
        # What a second visit finds different may then be the field, and not the sensor.
        plain = search.plain = search.plain_model(is_steady=False).replace(
            offsets=plain.offsets, lag=plain.lag
        )
    if flat is None or changes:
        is_skewed = not settings.variogram and readings.values.min() > 0 and _skewness(readings.values) > 1.5
        plain = (
            search.logged()
            if settings.transform == "log" or (settings.transform == "auto" and is_skewed)
            else plain
        )
        plain = plain.replace(shore=None, at_depth=settings.at_depth, at_time=settings.at_time)
        choice = fitting.choose(readings, settings, plain, ground, changes=changes)
        choice.disagreements = search.disagreements
    else:
        choice = flat
    choice.change = verdict
    choice.notes += [change.WORDS[verdict]] if verdict else []
    return choice


def stand_in_variogram(values: Floats, extent: float) -> Variogram:
    """A cautious guess for when there is nothing to fit: correlation that fades over a third of the ground."""
    if len(values) > 1 and np.ptp(values) > 0:
        # Student's factor widens the intervals for the variance itself being a guess.
        sill = values.var(ddof=1) * min(4, (stdtrit(len(values) - 1, 0.95) / ndtri(0.95)) ** 2)
    else:
        sill = (0.1 * values[0]) ** 2 if len(values) else 0
    return Variogram(family="exponential", partial_sill=sill or 1, range=(extent or 9) / 9)


def prior_model(readings: Readings, extent: float) -> FieldModel:
    """A model to plan with before any has been chosen."""
    return FieldModel(variogram=stand_in_variogram(readings.values, extent))


def variogram_curves(choice: ModelChoice) -> list[tuple[list[float], list[float]]]:
    """For plots: distances and semivariances to draw through each empirical variogram, sensor noise included."""
    model, curves = choice.model, []
    noise = model.reading_variance
    if model.transform == "log" and choice.validation:
        noise = float(
            model.noise_on_model_scale(
                noise, model.to_model_scale(np.array(choice.validation.observed))
            ).mean()
        )
    for empirical in choice.empirical:
        lags = np.linspace(1e-3, 1, 60) * 1.05 * max(empirical.lags, default=model.variogram.practical_range)
        curves.append(
            (lags.tolist(), (model.variogram.semivariance(lags, empirical.bearing) + noise).tolist())
        )
    return curves


class _Search:
    """First the sensors are put right. Then each scale learns the shore, variograms compete, and last a covariate."""

    def __init__(self, readings: Readings, settings: ModelSettings, ground: Floats) -> None:
        self.readings, self.settings, self.ground = readings, settings, ground
        self.notes: list[str] = []
        self.disagreements: list[sensors.Disagreement] = []
        if readings.skipped:
            self.notes.append(f"{readings.skipped:,} readings without a value or position were left out.")
        self.family = _FAMILIES[0] if settings.family == "auto" else settings.family
        self._begin_with(self.plain_model())

    def _begin_with(self, plain: FieldModel) -> None:
        self.plain, self.plain_sites = plain, self._sites(plain)
        self.trials = Trials(self.settings, self.ground, self.plain_sites)
        self._first: Trial | None = None

    def run(self) -> ModelChoice:
        settings, values = self.settings, self.plain_sites.raw_mean
        is_flat = bool(np.ptp(values) <= 1e-12 * np.abs(values).max())
        can_learn = len(values) >= FEWEST_TO_FIT and not is_flat
        trials: list[Trial] = []
        if can_learn:
            self._check_sensors()

        if settings.variogram:
            model, sites = self._stated(settings.variogram, can_learn)
        elif not can_learn:
            model, sites = self._stand_in(is_flat)
        else:
            best, trials = self._choose()
            model, sites = self._calibrated(best), best.sites

        model, note = stabilise(model, sites)
        self.notes += [note] if note else []
        if can_learn and self._wants_local_variance(model, sites):
            model = model.replace(local_variance=True)
        folds, can_validate = self.trials.folds, len(sites) >= 3 and not is_flat
        return ModelChoice(
            model=model,
            description=describe(model),
            fitted=bool(settings.variogram or trials),
            notes=self.notes + remarks(model, self.readings),
            validation=folds.report(folds.hold_out(model, sites)) if can_validate else None,
            candidates=[
                Candidate(description=describe(t.model), rmse=t.held.rmse, score=t.score, wild=t.is_wild)
                for t in trials
            ],
            empirical=self._empirical(model, sites),
            disagreements=self.disagreements,
        )

    def plain_model(self, *, is_steady: bool = True) -> FieldModel:
        readings, settings = self.readings, self.settings
        model = FieldModel(
            variogram=stand_in_variogram(readings.values, 1),
            shore=None if settings.shore is None else sheer_shore(settings.shore, readings),
            lag=0 if settings.lag == "auto" else settings.lag,
            **settings.model_dump(
                include={"treatment", "noise_in_weights", "neighbours", "lowest", "highest"}
            ),
        )
        if model.lag and np.isnan(readings.times).all():
            self.notes.append("The sensor's lag could not be allowed for, since the readings have no times.")
        if settings.keep_sign:
            model = model.replace(sign=model.sign_of(readings))
        if not model.uses_noise:
            return model
        estimates = estimate_sensor_variances(readings) if is_steady else {}
        if any(estimates.values()):
            figures = ", ".join(f"{variance:.3g}" for variance in estimates.values())
            self.notes.append(f"Sensor variance was estimated from repeated readings: {figures}.")
        # A sensor with neither a stated variance nor repeats gets none; its noise ends up in the nugget.
        model = model.replace(
            sensor_variances=dict.fromkeys(np.unique(readings.sensor).tolist(), 0.0) | estimates
        )
        typical = model.replace(noise_in_weights=True).noise_of(readings).mean()
        return model.replace(sensor_variance=float(typical))

    def logged(self) -> FieldModel:
        raw, corrected = self.readings.values, self.plain.corrected_values(self.readings)
        return self.plain.replace(transform="log", shift=max(log_shift(raw), log_shift(corrected)))

    def _sites(self, model: FieldModel) -> Sites:
        variogram = stand_in_variogram(model.to_model_scale(self.readings.values), 1)
        return Sites.of(self.readings, model.for_fitting().replace(variogram=variogram))

    def _try(self, model: FieldModel, sites: Sites, family: Family) -> Trial:
        return self.trials.run(model, sites, family, anisotropic=self.settings.anisotropy == "on")

    def _first_trial(self) -> Trial:
        self._first = self._first or self._try(self.plain, self.plain_sites, self.family)
        return self._first

    def _check_sensors(self) -> None:
        """With a stated variogram the map stays the classical one, so a disagreement is only reported."""
        readings, settings = self.readings, self.settings
        is_free = settings.variogram is None
        seeks_lag = is_free and settings.lag == "auto" and bool(np.isfinite(readings.times).any())
        evens_out = is_free and settings.offsets == "auto"
        if not (seeks_lag or np.ptp(readings.sensor)):
            return
        # A fault inflates the variogram that it is judged by, so one that is found is measured again.
        for _ in range(2):
            model = self._first_trial().model
            if seeks_lag:
                model = model.replace(lag=sensors.estimate_lag(readings, model))
            self.disagreements = sensors.find_disagreements(readings, model)
            offsets = sensors.offsets_for(self.disagreements, readings) if evens_out else {}
            if (model.lag, offsets) == (self.plain.lag, self.plain.offsets):
                break
            self._begin_with(self.plain.replace(lag=model.lag, offsets=offsets))
        for disagreement in self.disagreements:
            disagreement.corrected = disagreement.confirmed and bool(self.plain.offsets)
        if seeks_lag and self.plain.lag:
            self.notes.append(
                f"Tracks agree best if the sensor lags by {self.plain.lag:.3g} s, so each reading is mapped "
                "where the sensor was that much earlier."
            )

    def _stated(self, variogram: Variogram, can_learn: bool) -> tuple[FieldModel, Sites]:
        model = self.logged() if self.settings.transform == "log" else self.plain
        if can_learn:
            model = learn_surroundings(self.readings, model.replace(variogram=variogram), self.settings)
        sites = self._sites(model)
        return self.trials.with_variogram(model, variogram, sites), sites

    def _stand_in(self, is_flat: bool) -> tuple[FieldModel, Sites]:
        model = self.logged() if self.settings.transform == "log" else self.plain
        sites = self._sites(model)
        self.notes.append(
            "All readings are equal, so the variance shows only the distance from a sample."
            if is_flat and len(sites) > 1
            else f"A variogram needs {FEWEST_TO_FIT} places to be fitted and there "
            f"{'is 1' if len(sites) == 1 else f'are {len(sites)}'}, so the error bars are a rough guess."
        )
        # With no spread to go by, the error is put at a tenth of the value: 0.1 on a log scale.
        one = np.ones(1) if model.transform == "log" else sites.values[:1]
        variogram = stand_in_variogram(one if is_flat else sites.values, layout.extent(self.ground))
        # Enough equal readings, as of a pollutant that is absent, do speak for the ground between them.
        reach = self._reach(sites) if len(sites) >= FEWEST_TO_FIT else 0.0
        return self.trials.with_variogram(model, variogram, sites).replace(reach=reach), sites

    def _reach(self, sites: Sites) -> float:
        return support.reach_of(self.trials.folds.tested_distances(), sites.positions)

    def _choose(self) -> tuple[Trial, list[Trial]]:
        settings = self.settings
        starts = [] if settings.transform == "log" else [self._first_trial()]
        may_be_logs = settings.transform == "auto" and len(self.plain_sites) >= _FEWEST_FOR_FREEDOM
        if not starts or (may_be_logs and _invites_logs(self.readings.values)):
            starts.append(self._try(logged := self.logged(), self._sites(logged), self.family))
        best, trials = self._compete([self._with_shore(start) for start in starts])

        # The covariate must beat the best map without it. Against the first variogram alone, it wins too easily.
        if starts := self._with_covariate(trials):
            rival, more = self._compete(starts)
            trials += more
            if settings.covariate == "on" or (rival.beats(best) and rival.held.rmse < best.held.rmse):
                best = rival
        if best.is_wild:
            self.notes.append("Far from the samples this model strays well outside their range. Try another.")
        return best, trials

    def _compete(self, starts: list[Trial]) -> tuple[Trial, list[Trial]]:
        """Each start is tried with the other families, and the best of all with anisotropy."""
        settings, count, trials = self.settings, len(self.plain_sites), []
        for start in starts:
            trials.append(start)
            for family in _FAMILIES[1:] if settings.family == "auto" and count >= _FEWEST_FOR_FREEDOM else ():
                if family != "spherical" or not start.model.barrier:
                    trials.append(self._try(start.model, start.sites, family))

        best = trials[0]
        for trial in trials[1:]:
            if trial.beats(best):
                best = trial
        if settings.anisotropy == "auto" and count >= _FEWEST_FOR_ANISOTROPY and settings.fit == "likelihood":
            trial = self.trials.run(best.model, best.sites, best.model.variogram.family, anisotropic=True)
            trials.append(trial)
            # Two more parameters gain 3 in log-likelihood by chance one time in twenty.
            if trial.beats(best) and trial.log_likelihood > best.log_likelihood + 3:
                best = trial
        return best, trials

    def _with_shore(self, plain: Trial) -> Trial:
        settings = self.settings
        model = learn_surroundings(
            self.readings, plain.model, settings.model_copy(update={"covariate": "off"})
        )
        if model == plain.model:
            return plain
        trial = self._try(model, self._sites(model), self.family)
        return trial if settings.barrier == "on" or trial.held.rmse < _VETO * plain.held.rmse else plain

    def _with_covariate(self, trials: list[Trial]) -> list[Trial]:
        """A start for each scale on which the covariate shows, under that scale's best variogram."""
        if self.readings.surroundings.covariate is None or self.settings.covariate == "off":
            return []
        starts = []
        for transform in dict.fromkeys(trial.model.transform for trial in trials):
            best = min((t for t in trials if t.model.transform == transform), key=lambda t: t.score)
            if (model := learn_drifts(self.readings, best.model, self.settings)).uses_covariate:
                starts.append(self._try(model, self._sites(model), self.family))
        return starts

    def _calibrated(self, best: Trial) -> FieldModel:
        model = best.model.replace(reach=self._reach(best.sites))
        if not self.settings.calibrate:
            return model
        freedom = support.degrees_of_freedom(len(self.trials.folds), self._share_seen(model, best.sites))
        model = model.replace(degrees_of_freedom=freedom)
        coverage = float(best.held.covered.mean())
        if abs(coverage - 0.9) <= 0.3 / math.sqrt(len(best.held.sites)):  # one standard error
            return model
        self.notes.append(
            f"As fitted, 90% intervals held {coverage:.0%} of the time, so the variogram was scaled by "
            f"{best.scale:.2f}. The coverage reported is after that, on the same held-out samples."
        )
        return rescaled(model, best.scale)

    def _share_seen(self, model: FieldModel, sites: Sites) -> float | None:
        """Of the outline, or else of the region, unless that is only a few points."""
        points = self.ground[len(self.readings) :]
        if self.readings.surroundings.area:
            points = self.readings.surroundings.shoreline.nodes
        if len(points) < _FEWEST_FOR_A_REGION:
            return None
        some = sites.take(layout.spread(sites.positions, 2000))
        return float(support.supported(model, some, points[layout.scatter(len(points), 300)]).mean())

    def _wants_local_variance(self, model: FieldModel, sites: Sites) -> bool:
        settings = self.settings
        if settings.local_variance != "auto":
            return settings.local_variance == "on"
        is_free = settings.calibrate and not settings.variogram
        return is_free and Roughness(model, sites, self.readings.surroundings).is_evident

    def _empirical(self, model: FieldModel, sites: Sites) -> list[EmpiricalVariogram]:
        scaled = Readings(self.readings.positions, model.to_model_scale(self.readings.values))
        if (
            model.drifts
            or model.shore
            or model.lag
            or model.offsets
            or np.isfinite(self.readings.offset).any()
        ):
            scaled = Readings(sites.positions, sites.values)
        angle = model.variogram.angle
        bearings = [None] if model.variogram.ratio == 1 else [angle % 180, (angle + 90) % 180]
        return [empirical_variogram(scaled, bearing=bearing) for bearing in bearings]


def _invites_logs(values: Floats) -> bool:
    """Skewed to the right, not mostly tied at the bottom, and below 0 by no more than noise would be."""
    return bool(
        _skewness(values) > 0.5 and np.mean(values == values.min()) < 0.3 and np.mean(values < 0) < 0.2
    )


def _skewness(values: Floats) -> float:
    centred = values - values.mean()
    return float(np.mean((centred / centred.std()) ** 3))
