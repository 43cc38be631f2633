"""A chosen model with the evidence for it, and how to say in words what was chosen."""

from typing import Literal

from pydantic import BaseModel, Field

from isopleth.estimation.empirical import EmpiricalVariogram
from isopleth.estimation.model import FieldModel
from isopleth.estimation.readings import Readings
from isopleth.estimation.sensors import Disagreement
from isopleth.estimation.validation import Validation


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
    disagreements: list[Disagreement] = Field(default_factory=list, description="Each calls for a warning.")
    change: Literal["changed", "steady", "unknown"] | None = Field(
        default=None, description="Whether the field changed during the survey, if that was looked into."
    )


def describe(model: FieldModel) -> str:
    variogram = model.variogram
    family = {"matern": f"Matérn {variogram.smoothness:g}"}.get(variogram.family, variogram.family)
    method = "Ordinary kriging" if model.mean is None else "Gaussian process"
    scale = " of logarithms" if model.transform == "log" else ""
    stretch = ""
    if variogram.ratio < 1:
        stretch = f", {1 / variogram.ratio:.1f} times longer along {variogram.angle % 180:.0f}°"
    return f"{method}{scale}{' with a covariate' * model.uses_covariate}, {family} variogram{stretch}"


def remarks(model: FieldModel, readings: Readings) -> list[str]:
    """A sentence for each way in which the map departs from plain kriging of the readings."""
    notes = []
    if model.shift:
        notes.append(f"Some values are 0 or less, so the model is of log(value + {model.shift:.4g}).")
    if model.local_variance:
        notes.append("The variance follows the ground: it is higher where the readings are rough.")
    if model.barrier:
        notes.append("Distances are measured round land, so readings have little influence across it.")
    if shore := model.shore:
        how = "abruptly" if shore.sheer else f"mostly over the last {float(f'{2 * shore.width:.2g}'):,g} m"
        notes.append(f"The map comes to {shore.value:g} at the shore, {how}.")
    for drift in model.drifts:
        way = "rises" if drift.slope > 0 else "falls"
        notes.append(
            f"The mean {way} towards the shore, as the readings do."
            if drift.source == "shore"
            else f"The covariate is used as a drift: the mean {way} with it."
        )
    if readings.surroundings.covariate and not model.uses_covariate:
        notes.append("The covariate is not used: it has not been shown to help.")
    return notes + _about_bounds(model, readings)


def _about_bounds(model: FieldModel, readings: Readings) -> list[str]:
    notes, (lowest, highest) = [], model.bounds
    if model.sign and (model.lowest if model.sign > 0 else model.highest) is None:
        other, bound = ("negative", "lowest") if model.sign > 0 else ("positive", "highest")
        notes.append(
            f"No reading is {other}, so neither is the map or its intervals. State the {bound} value if it can be."
        )
    values = model.corrected_values(readings)
    if outside := int(((values < lowest) | (values > highest)).sum()):
        notes.append(
            f"{outside:,} of the readings lie outside the bounds of {lowest:g} to {highest:g}. "
            "They are used, and the map is cut off there."
        )
    return notes
