"""Numbers and their intervals, for people."""

import math

from isopleth.estimation.estimates import Estimate

_LARGE = ((1e9, "billion "), (1e6, "million "))


def with_interval(estimate: Estimate, unit: str) -> tuple[str, str]:
    """The value with its unit, and the interval, with as many digits as tell its ends apart.

    >>> with_interval(Estimate(value=4.3127e8, lower=4.309e8, upper=4.317e8), "m³")
    ('431.3 million m³', '430.9 to 431.7')
    """
    size, word = next(((size, word) for size, word in _LARGE if abs(estimate.value) >= size), (1, ""))
    value, lower, upper = (number / size for number in (estimate.value, estimate.lower, estimate.upper))
    largest = max(abs(value), abs(lower), abs(upper))
    digits = min(max(3, math.ceil(math.log10(5 * largest / (upper - lower)))), 5) if upper > lower else 3
    if largest and not 1e-4 <= largest < 1e12:
        form = f".{digits - 1}e"
    else:
        form = f",.{max(0, digits - 1 - math.floor(math.log10(largest))) if largest else 0}f"
    return f"{value:{form}} {word}{unit}".strip(), f"{lower:{form}} to {upper:{form}}"


def area_unit(square_metres: float) -> tuple[float, str]:
    """The factor from square metres to the unit that suits so many, and its name."""
    return (1e-6, "km²") if square_metres >= 1e6 else (1e-4, "ha") if square_metres >= 1e4 else (1, "m²")


def area_with_interval(square_metres: Estimate) -> tuple[str, str]:
    factor, unit = area_unit(square_metres.value or square_metres.upper)
    return with_interval(square_metres.times(factor), unit)


def area(square_metres: float) -> str:
    return area_with_interval(Estimate(value=square_metres, lower=square_metres, upper=square_metres))[0]


def chance(share: float) -> str:
    """Never quite certain.

    >>> chance(0.9999), chance(0.634)
    ('over 99%', '63%')
    """
    return "over 99%" if share > 0.99 else f"{share:.0%}"
