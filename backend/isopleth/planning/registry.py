"""Every strategy, by name."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from isopleth.errors import IsoplethError, explain
from isopleth.planning.greedy import InterpolationVariance, KrigingVariance
from isopleth.planning.lawnmower import Lawnmower
from isopleth.planning.strategy import Strategy

DEFAULT_STRATEGY = "kriging-variance"

STRATEGIES: dict[str, type[Strategy[Any]]] = {
    strategy.name: strategy
    for strategy in (
        Lawnmower,
        KrigingVariance,
        InterpolationVariance,
    )
}


def make_strategy(name: str, settings: Mapping[str, Any] | None = None) -> Strategy[Any]:
    if name not in STRATEGIES:
        raise IsoplethError(f"There is no strategy {name!r}. Choose from: {', '.join(STRATEGIES)}.")
    strategy = STRATEGIES[name]
    try:
        return strategy(strategy.settings_type.model_validate(settings or {}))
    except ValidationError as error:
        raise IsoplethError(f"Settings of {name}: {explain(error.errors())}") from None
