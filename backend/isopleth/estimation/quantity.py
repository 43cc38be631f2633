"""What a variable's readings add up to over an area, and in which unit."""

import math
import re
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self, TypeAlias

Measure: TypeAlias = Literal["depth", "density", "count", "other"]

_METRES = {"m": 1.0, "metres": 1.0, "meters": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "feet": 0.3048}
_SQUARE_METRES = {"m": 1.0, "cm": 1e-4, "km": 1e6, "ft": 0.3048**2, "ha": 1e4, "ac": 4046.8564224}
_KILOGRAMS = {"t": 1e3, "kg": 1.0, "g": 1e-3, "mg": 1e-6, "µg": 1e-9, "μg": 1e-9, "ug": 1e-9}
_DEPTH = re.compile(r"depth|bathy|sounding|thickness", re.IGNORECASE)
_PER_AREA = re.compile(
    r"(?P<amount>.*?)\s*(?:/|\bper\b)\s*(?:(?P<side>m|cm|km|ft)\^?[2²]|(?P<land>ha|ac))(?:re)?"
    r"|(?P<amount_>.*?)[ ·.]*(?:\b(?P<side_>m|cm|km|ft)\^?(?:-2|⁻²)|\b(?P<land_>ha)\^?(?:-1|⁻¹))"
)


class Scale(NamedTuple):
    """A total is `factor` times the field's integral over square metres."""

    name: str
    factor: float
    unit: str


@dataclass(frozen=True)
class Quantity:
    """`measure` is None where nobody has said, and neither the name nor the unit tells.

    >>> Quantity.of("ore", "kg/m²").scale(17e6)
    Scale(name='Mass', factor=0.001, unit='t')
    >>> Quantity.of("Depth", "ft").scale(100)
    Scale(name='Volume', factor=0.3048, unit='m³')
    """

    unit: str = ""
    measure: Measure | None = None

    @classmethod
    def of(cls, name: str, unit: str, stated: Measure | None = None) -> Self:
        unit = unit.strip()
        if stated is None and _PER_AREA.fullmatch(unit):
            stated = "density"
        elif stated is None and _DEPTH.search(name) and (not unit or unit.lower() in _METRES):
            stated = "depth"
        return cls(unit, stated)

    @property
    def per_metre(self) -> float:
        """How many of its unit a metre of depth is; 0 unless it is a depth in a known unit."""
        return 1 / _METRES.get(self.unit.lower() or "m", math.inf) if self.measure == "depth" else 0.0

    def scale(self, integral: float, cell_area: float = 1.0) -> Scale | None:
        """For a total of about that size, if the readings have one. A count is for a cell of `cell_area` m²."""
        if self.measure == "depth":
            # Depths written as heights, below 0, hold as much water.
            sign, metres = -1 if integral < 0 else 1, _METRES.get(self.unit.lower() or "m")
            return Scale("Volume", sign * (metres or 1), "m³" if metres else f"{self.unit}·m²")
        if self.measure == "count":
            return _amount(self.unit, 1 / cell_area, integral)
        if self.measure != "density":
            return None
        if not (match := _PER_AREA.fullmatch(self.unit)):
            return _amount(self.unit, 1, integral)
        area = match["side"] or match["land"] or match["side_"] or match["land_"]
        return _amount(match["amount"] or match["amount_"] or "", 1 / _SQUARE_METRES[area], integral)


def _amount(unit: str, factor: float, integral: float) -> Scale:
    if unit not in _KILOGRAMS:
        return Scale("Total", factor, unit)
    kilograms = abs(integral) * factor * _KILOGRAMS[unit]
    shown = next((name for name, size in _KILOGRAMS.items() if kilograms >= 10 * size), unit)
    return Scale("Mass", factor * _KILOGRAMS[unit] / _KILOGRAMS[shown], shown)
