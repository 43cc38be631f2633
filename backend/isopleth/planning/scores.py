"""The mean squared relative error, by which two of the papers judge a map."""

import math

import numpy as np

from isopleth.estimation import Prediction
from isopleth.planning.strategy import Figure
from isopleth.space import Floats


def error_figures(term: str, prediction: Prediction, truth: Floats | None) -> list[Figure]:
    """As a percentage and in the paper's form. Without the true values, it is what the model expects."""
    level = (prediction.mean if truth is None else truth).mean()
    squares = prediction.field_variance if truth is None else (prediction.mean - truth) ** 2
    if not level:
        return []
    error = float(np.mean(squares) / level**2)
    basis = "As the model expects it." if truth is None else "Against the simulated true field."
    return [
        Figure(
            label=f"Root of {term}",
            title="Typical error",
            value=100 * math.sqrt(error),
            unit="% of the average",
            note=basis,
        ),
        Figure(
            label=f"Mean squared relative error ({term})",
            title="That error, squared",
            value=error,
            note=basis,
            is_detail=True,
        ),
    ]
