"""The power of ten that one integer unit of weight stands for."""

import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

import numpy as np

from oracle_core.base.arrays import INFINITY, Floats, Int64s
from oracle_core.errors import ArgumentError

EXPONENTS = range(-300, 301)


@dataclass(frozen=True)
class Resolution:
    """A unit of 10^exponent. It divides for fractions, since 3 / 10 is 0.3 and 3 * 0.1 is not."""

    exponent: int

    @classmethod
    def of(cls, value: float) -> "Resolution":
        if isinstance(value, int | float) and not isinstance(value, bool) and 0 < value < math.inf:
            written = Decimal(str(value)).normalize()
            if written.as_tuple().digits == (1,) and written.adjusted() in EXPONENTS:
                return cls(written.adjusted())
        raise ArgumentError(f"the resolution must be a power of ten such as 0.001, not {value!r}")

    @cached_property
    def multiplier(self) -> float:
        return float(10 ** max(self.exponent, 0))

    @cached_property
    def divisor(self) -> float:
        return float(10 ** max(-self.exponent, 0))

    @property
    def value(self) -> float:
        return self.to_float(1)

    def to_float(self, units: int) -> float:
        return math.inf if units >= INFINITY else units * self.multiplier / self.divisor

    def to_floats(self, units: Int64s, out: Floats | None = None) -> Floats:
        with np.errstate(over="ignore"):
            values: Floats = np.multiply(units, self.multiplier, out=out)
        if self.exponent < 0:
            values /= self.divisor
        if units.max(initial=0) >= INFINITY:
            values[units >= INFINITY] = math.inf
        return values

    def units_within(self, distance: float) -> int:
        """The largest number of units that converts to a float of at most `distance`."""
        if distance >= self.to_float(INFINITY - 1):
            return INFINITY - 1
        guess = int(Fraction(distance) / Fraction(10) ** self.exponent)
        # Rounding moves a float by less than this, and never out of order.
        slack = (guess >> 50) + 2
        low, high = max(guess - slack, 0), min(guess + slack, INFINITY - 1)
        while low < high:
            middle = (low + high + 1) // 2
            low, high = (middle, high) if self.to_float(middle) <= distance else (low, middle - 1)
        return low
