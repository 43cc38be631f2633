"""A figure with its interval."""

from pydantic import BaseModel


class Estimate(BaseModel):
    """A value and its 90% interval."""

    value: float
    lower: float
    upper: float

    def times(self, factor: float) -> "Estimate":
        lower, upper = sorted((factor * self.lower, factor * self.upper))
        return Estimate(value=factor * self.value, lower=lower, upper=upper)
