"""Every strategy, by name."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from isopleth.errors import IsoplethError, explain
from isopleth.planning.adaptive.strategy import Adaptive
from isopleth.planning.designs.cluster import Cluster
from isopleth.planning.designs.conventional import Raster, SimpleRandom, Stratified, Systematic
from isopleth.planning.greedy import InterpolationVariance, KrigingVariance
from isopleth.planning.hotspot.strategy import Hotspot
from isopleth.planning.informed import InformedLawnmower
from isopleth.planning.lawnmower import Lawnmower
from isopleth.planning.revisit import Revisit
from isopleth.planning.strategy import AnyStrategy
from isopleth.planning.transect.strategy import Transect
from isopleth.space import Frame

DEFAULT_STRATEGY = "adaptive"

STRATEGIES: dict[str, type[AnyStrategy]] = {
    strategy.name: strategy
    for strategy in (
        Adaptive,
        Lawnmower,
        KrigingVariance,
        InterpolationVariance,
        Cluster,
        SimpleRandom,
        Systematic,
        Stratified,
        Raster,
        Transect,
        Hotspot,
        InformedLawnmower,
        Revisit,
    )
}


def make_strategy(
    name: str, settings: Mapping[str, Any] | None = None, frame: Frame | None = None
) -> AnyStrategy:
    if name not in STRATEGIES:
        raise IsoplethError(f"There is no strategy {name!r}. Choose from: {', '.join(STRATEGIES)}.")
    strategy = STRATEGIES[name]
    try:
        return strategy(
            strategy.settings_type.model_validate(settings or {}), (frame or Frame("local")).to_metres
        )
    except ValidationError as error:
        raise IsoplethError(f"Settings of {name}: {explain(error.errors())}") from None
