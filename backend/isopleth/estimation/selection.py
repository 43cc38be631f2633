"""Chooses a model by cross-validation, and says what it chose."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, Field
from scipy.special import ndtri, stdtrit
from threadpoolctl import threadpool_limits

from isopleth.estimation import layout
from isopleth.estimation.empirical import EmpiricalVariogram, empirical_variogram, fit_variogram
from isopleth.estimation.likelihood import Likelihood
from isopleth.estimation.model import FieldModel, ModelSettings, log_shift
from isopleth.estimation.noise import estimate_sensor_variances
from isopleth.estimation.prediction import Prediction
from isopleth.estimation.readings import Readings
from isopleth.estimation.sites import Sites
from isopleth.estimation.solver import Solver
from isopleth.estimation.stability import overshoot, stabilise
from isopleth.estimation.validation import Folds, HeldOut, Validation
from isopleth.estimation.variogram import Family, Variogram
from isopleth.space import Floats, as_points

FEWEST_TO_FIT = 10
_FEWEST_FOR_FREEDOM = 30  # below this, only the plainest model is tried
_FEWEST_FOR_ANISOTROPY = 60
_MARGIN = 0.99  # a later, bolder candidate must score this much better to win
_FAMILIES: tuple[Family, ...] = ("exponential", "spherical", "matern", "gaussian")


class Candidate(BaseModel):
    description: str
    rmse: float
    score: float = Field(description="Continuous ranked probability score; lower is better.")
    wild: bool = Field(description="Passed over, because its map strays far outside the readings' range.")


class ModelChoice(BaseModel):
    """A model with the evidence for it."""

    model: FieldModel
    description: str
    fitted: bool = Field(description="False while the variogram is only a stand-in.")
    notes: list[str]
    validation: Validation | None = None
    candidates: list[Candidate] = Field(default_factory=list)
    empirical: list[EmpiricalVariogram] = Field(
        default_factory=list, description="On the model's scale: all directions, or the two axes."
    )


@dataclass(frozen=True)
class _Trial:
    model: FieldModel
    sites: Sites
    held: HeldOut
    score: float
    log_likelihood: float
    is_wild: bool

    def beats(self, other: "_Trial") -> bool:
        """Clearly better intervals, without giving up the accuracy of the mean."""
        if self.is_wild != other.is_wild:
            return other.is_wild
        return self.score < _MARGIN * other.score and self.held.rmse < 1.03 * other.held.rmse


def choose_model(
    readings: Readings, settings: ModelSettings | None = None, *, region: ArrayLike | None = None
) -> ModelChoice:
    """Fit the candidates that `settings` leave open, and keep the one that best predicts held-out samples.

    `region` is any points that span the ground to be mapped. It sets the scale while samples are too few to
    fit, and a candidate that would give wild values there is passed over.
    """
    readings.require_some()
    ground = readings.positions if region is None else np.vstack([readings.positions, as_points(region)])
    # The matrices are small, and threads only slow them down.
    with threadpool_limits(1):
        return _Search(readings, settings or ModelSettings(), ground).run()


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


def describe(model: FieldModel) -> str:
    variogram = model.variogram
    family = {"matern": f"Matérn {variogram.smoothness:g}"}.get(variogram.family, variogram.family)
    method = "Ordinary kriging" if model.mean is None else "Gaussian process"
    scale = " of logarithms" if model.transform == "log" else ""
    stretch = ""
    if variogram.ratio < 1:
        stretch = f", {1 / variogram.ratio:.1f} times longer along {variogram.angle % 180:.0f}°"
    return f"{method}{scale}, {family} variogram{stretch}"


class _Search:
    def __init__(self, readings: Readings, settings: ModelSettings, ground: Floats) -> None:
        self.readings, self.settings, self.ground = readings, settings, ground
        self.notes: list[str] = []
        if readings.skipped:
            self.notes.append(f"{readings.skipped:,} readings without a value or position were left out.")
        self.plain = self._plain_model()

    def run(self) -> ModelChoice:
        settings = self.settings
        model = self._logged() if settings.transform == "log" else self.plain
        sites = self._sites(model)
        is_flat = bool(np.ptp(sites.values) <= 1e-12 * np.abs(sites.values).max())
        self.folds = Folds(sites.positions)
        trials: list[_Trial] = []

        if settings.variogram:
            model = self._with(model, settings.variogram, sites)
        elif len(sites) < FEWEST_TO_FIT or is_flat:
            # With no spread to go by, the error is put at a tenth of the value: 0.1 on a log scale.
            one = np.ones(1) if model.transform == "log" else sites.values[:1]
            values = one if is_flat else sites.values
            model = self._with(model, stand_in_variogram(values, layout.extent(self.ground)), sites)
            self.notes.append(
                "All readings are equal, so the variance shows only the distance from a sample."
                if is_flat and len(sites) > 1
                else f"A variogram needs {FEWEST_TO_FIT} places to be fitted and there "
                f"{'is 1' if len(sites) == 1 else f'are {len(sites)}'}, so the error bars are a rough guess."
            )
        else:
            best, trials = self._compete(model, sites)
            sites = best.sites
            model = self._calibrated(best) if settings.calibrate else best.model

        model, note = stabilise(model, sites)
        self.notes += [note] if note else []
        if model.shift:
            self.notes.append(
                f"Some values are 0 or less, so the model is of log(value + {model.shift:.4g})."
            )
        can_validate = len(sites) >= 3 and not is_flat
        return ModelChoice(
            model=model,
            description=describe(model),
            fitted=bool(settings.variogram or trials),
            notes=self.notes,
            validation=self.folds.report(self.folds.hold_out(model, sites)) if can_validate else None,
            candidates=[
                Candidate(description=describe(t.model), rmse=t.held.rmse, score=t.score, wild=t.is_wild)
                for t in trials
            ],
            empirical=self._empirical(model),
        )

    def _plain_model(self) -> FieldModel:
        readings = self.readings
        model = FieldModel(
            variogram=stand_in_variogram(readings.values, 1),
            **self.settings.model_dump(include={"treatment", "noise_in_weights", "neighbours"}),
        )
        if not model.uses_noise:
            return model
        estimates = estimate_sensor_variances(readings)
        if any(estimates.values()):
            figures = ", ".join(f"{variance:.3g}" for variance in estimates.values())
            self.notes.append(f"Sensor variance was estimated from repeated readings: {figures}.")
        # A sensor with neither a stated variance nor repeats gets none; its noise ends up in the nugget.
        variances = dict.fromkeys(np.unique(readings.sensor).tolist(), 0.0) | estimates
        model = model.model_copy(update={"sensor_variances": variances})
        typical = model.model_copy(update={"noise_in_weights": True}).noise_of(readings).mean()
        return model.model_copy(update={"sensor_variance": float(typical)})

    def _logged(self) -> FieldModel:
        return self.plain.model_copy(update={"transform": "log", "shift": log_shift(self.readings.values)})

    def _sites(self, model: FieldModel) -> Sites:
        """As the fit sees them: at their best positions, and with the noise kept out of the variogram."""
        variogram = stand_in_variogram(model.to_model_scale(self.readings.values), 1)
        changes = {"treatment": "PB" + model.treatment[2:], "noise_in_weights": True, "variogram": variogram}
        return Sites.of(self.readings, model.model_copy(update=changes))

    def _with(self, model: FieldModel, variogram: Variogram, sites: Sites) -> FieldModel:
        mean = None
        if self.settings.method == "gp":
            mean = Solver(variogram, sites.take(layout.spread(sites.positions, 1000))).mean
        return model.model_copy(update={"variogram": variogram, "mean": mean})

    def _compete(self, model: FieldModel, sites: Sites) -> tuple[_Trial, list[_Trial]]:
        settings, is_free = self.settings, len(sites) >= _FEWEST_FOR_FREEDOM
        scales = [(model, sites)]
        if settings.transform == "auto" and is_free and _invites_logs(self.readings.values):
            scales.append((logged := self._logged(), self._sites(logged)))
        families = [settings.family] if settings.family != "auto" else _FAMILIES if is_free else _FAMILIES[:1]
        stretch = settings.anisotropy == "on"
        trials = [self._try(*scale, family, stretch) for scale in scales for family in families]

        best = trials[0]
        for trial in trials[1:]:
            if trial.beats(best):
                best = trial
        if (
            settings.anisotropy == "auto"
            and len(sites) >= _FEWEST_FOR_ANISOTROPY
            and settings.fit == "likelihood"
        ):
            trials.append(trial := self._try(best.model, best.sites, best.model.variogram.family, True))
            # Two more parameters gain 3 in log-likelihood by chance one time in twenty.
            if trial.beats(best) and trial.log_likelihood > best.log_likelihood + 3:
                best = trial
        if best.is_wild:
            self.notes.append("Far from the samples this model strays well outside their range. Try another.")
        return best, trials

    def _try(self, model: FieldModel, sites: Sites, family: Family, anisotropic: bool) -> _Trial:
        if self.settings.fit == "least-squares" and not anisotropic:
            empirical = empirical_variogram(Readings(sites.positions, sites.values))
            variogram = fit_variogram(empirical, family, sensor_variance=float(sites.noise.mean()))
            log_likelihood = math.nan
        else:
            likelihood = Likelihood(sites, restricted=self.settings.method == "kriging")
            variogram, log_likelihood = likelihood.maximise(family, anisotropic=anisotropic)
        model = self._with(model, variogram, sites)
        held = self.folds.hold_out(model, sites)
        scale = self._scale(held)
        is_wild = self._is_wild(_rescaled(model, scale), sites)
        return _Trial(model, sites, held, held.score(scale), log_likelihood, is_wild)

    def _is_wild(self, model: FieldModel, sites: Sites) -> bool:
        solver = Solver(model.variogram, sites.take(layout.spread(sites.positions, 600)), model.mean)
        estimates = Prediction(model, solver.predict(layout.probes(self.ground, 300), iv=False)).mean
        return overshoot(estimates, sites.raw_mean) > 0.5

    def _scale(self, held: HeldOut) -> float:
        """The factor on the variance that the held-out errors call for, trusted as far as their number allows."""
        if not self.settings.calibrate:
            return 1.0
        count = len(held.sites)
        return float(np.clip(held.variance_scale, 0.7, 100) ** (count / (count + 10)))

    def _calibrated(self, best: _Trial) -> FieldModel:
        coverage = float(best.held.covered.mean())
        if abs(coverage - 0.9) <= 0.3 / math.sqrt(len(best.held.sites)):  # one standard error
            return best.model
        scale = self._scale(best.held)
        self.notes.append(
            f"As fitted, 90% intervals held {coverage:.0%} of the time, so the variogram was scaled by "
            f"{scale:.2f}. The coverage reported is after that, on the same held-out samples."
        )
        return _rescaled(best.model, scale)

    def _empirical(self, model: FieldModel) -> list[EmpiricalVariogram]:
        scaled = Readings(self.readings.positions, model.to_model_scale(self.readings.values))
        angle = model.variogram.angle
        bearings = [None] if model.variogram.ratio == 1 else [angle % 180, (angle + 90) % 180]
        return [empirical_variogram(scaled, bearing=bearing) for bearing in bearings]


def _rescaled(model: FieldModel, scale: float) -> FieldModel:
    variogram = model.variogram
    scaled = variogram.replace(partial_sill=variogram.partial_sill * scale, nugget=variogram.nugget * scale)
    return model.model_copy(update={"variogram": scaled})


def _invites_logs(values: Floats) -> bool:
    """Skewed to the right, not mostly tied at the bottom, and below 0 by no more than noise would be."""
    centred = values - values.mean()
    skewness = np.mean((centred / centred.std()) ** 3)
    return bool(skewness > 0.5 and np.mean(values == values.min()) < 0.3 and np.mean(values < 0) < 0.2)
