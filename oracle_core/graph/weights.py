"""Converting weights to integers. It is done once, so that no guarantee needs a tolerance."""

import sys
import warnings
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from oracle_core.base.arrays import LONGEST_PATH, Int64s
from oracle_core.errors import InputError, OracleWarning
from oracle_core.graph.resolution import EXPONENTS, Resolution

Weights: TypeAlias = NDArray[Any]
"""As written: int64 or float64."""

Locate: TypeAlias = Callable[[int], str]

LONGEST_TIED_PATH = 2**60
"""No shortest path is longer, even shifted left by `tie_bits`."""


def tie_bits(zero_edges: int, vertex_count: int) -> int:
    """The bits needed to count the zero-weight edges on a path. That count breaks ties."""
    return min(zero_edges, vertex_count - 1).bit_length()


def validated(weights: Weights, locate: Locate, what: str = "weight") -> Weights:
    """Refuse negative, infinite and NaN weights.

    Floats that are all small integers become int64.
    """
    if weights.size and not 0 <= weights.min() <= weights.max() < np.inf:
        first = int(np.argmin((weights >= 0) & (weights < np.inf)))
        raise InputError(
            f"{locate(first)}: the {what} is {weights[first]}, but must be finite and not negative"
        )
    if weights.dtype.kind == "f" and weights.max(initial=0) <= 2**53:
        whole = weights.astype(np.int64)
        if np.array_equal(whole, weights):
            return whole
    # Adding zero turns -0.0 into 0.0, after which floats are ordered as their bits are.
    return weights + 0.0 if weights.dtype.kind == "f" else weights


def to_units(
    weights: Weights, vertex_count: int, longest_path: Callable[[], Fraction], least: int | None
) -> tuple[Int64s, Resolution]:
    """Weights as integers, and their resolution.

    That is the coarsest resolution that holds all weights exactly, or else the finest at which no
    path overflows. The search starts at the exponent `least`, if given. `longest_path` gives a
    tight bound on a path's length, and is called only if needed, since it is slow.
    """
    largest = Fraction(weights.max(initial=0).item())
    exponent = _finest_exponent(largest, LONGEST_PATH)
    exponent = _written_exponent(weights, exponent) if least is None else max(least, exponent)
    bound, tightened = largest * max(vertex_count - 1, 1), False
    while True:
        units = in_units(weights, Resolution(exponent))
        bits = tie_bits(len(units) - int(np.count_nonzero(units)), vertex_count)
        # Rounding may lengthen each edge of a path by half a unit.
        room = max(min(LONGEST_PATH, LONGEST_TIED_PATH >> bits) - vertex_count, 1)
        if _finest_exponent(bound, room) > exponent and not tightened:
            bound, tightened = min(bound, longest_path()), True
        if _finest_exponent(bound, room) <= exponent:
            return units, Resolution(exponent)
        exponent = _finest_exponent(bound, room)


def report_rounding(
    weights: Weights,
    units: Int64s,
    resolution: Resolution,
    locate: Locate,
    chosen: bool = False,
    what: str = "weight",
) -> None:
    """Warn if rounding changed weights.

    Refuse large changes, unless the user chose the resolution.
    """
    if weights.dtype.kind == "i" and resolution.exponent <= 0:
        return
    moved = np.abs(resolution.to_floats(units) - weights)
    slightly = np.count_nonzero(moved > weights * 1e-6)
    share = f"{slightly:,} of {len(weights):,} {what}s"
    if not chosen and 100 * np.count_nonzero(moved > weights * 1e-3) > len(weights):
        way_out = f", or accept that with --resolution {resolution.value:g}" * (what == "weight")
        raise InputError(
            f"{describe_largest(weights, locate, what)}. It forces a resolution of "
            f"{resolution.value:g}, which changes {share}. Remove or lower it{way_out}"
        )
    if float(weights.max(initial=0)) * len(weights) > sys.float_info.max / 2**12:
        raise InputError(f"{describe_largest(weights, locate, what)}, and sums could overflow")
    if slightly:
        warnings.warn(
            f"rounding to a resolution of {resolution.value:g} moved {share} by over a millionth "
            "of their value",
            OracleWarning,
            stacklevel=5,
        )


def describe_largest(weights: Weights, locate: Locate, what: str = "weight") -> str:
    largest = int(weights.argmax())
    return f"{locate(largest)}: the largest {what} is {weights[largest]}"


def _finest_exponent(length: Fraction, room: int) -> int:
    """The least exponent at which a length takes no more than `room` units."""
    exponent = len(str(length.numerator)) - len(str(length.denominator * room)) - 1
    while length > room * Fraction(10) ** exponent:
        exponent += 1
    return max(exponent, EXPONENTS.start)


def _written_exponent(weights: Weights, finest: int) -> int:
    """The exponent of the last digit that any weight needs, but no less than `finest`."""
    left = weights if weights[:64].any() else weights[weights > 0]
    if not left.size:
        return 0
    exponent, few = EXPONENTS[-1], 64
    while left.size and exponent > finest:
        # Read a few as decimals, then use arithmetic to find those that need more digits.
        written = [Decimal(repr(weight)).normalize() for weight in left[:few].tolist() if weight]
        exponent = min([exponent, *(int(weight.as_tuple().exponent) for weight in written)])
        left, few = left[few:], 2 * few
        if exponent > finest:
            left = left[~_holds(left, Resolution(exponent))]
    return max(exponent, finest)


def _holds(weights: Weights, resolution: Resolution) -> NDArray[np.bool_]:
    if weights.dtype.kind == "f":
        nearest = np.rint(weights * resolution.divisor / resolution.multiplier)
        return np.asarray(nearest * resolution.multiplier / resolution.divisor == weights)
    if resolution.exponent <= 0:
        return np.ones(len(weights), np.bool_)
    return np.asarray(weights % 10**resolution.exponent == 0)


def in_units(weights: Weights, resolution: Resolution) -> Int64s:
    exponent = resolution.exponent
    if weights.dtype.kind == "i" and exponent == 0:
        return weights
    if weights.dtype.kind == "i" and abs(exponent) <= 18:
        if exponent < 0:
            return np.asarray(weights * 10**-exponent)
        whole, rest = np.divmod(weights, 10**exponent)
        return np.asarray(whole + (2 * rest >= 10**exponent))
    units = np.rint(weights * resolution.divisor / resolution.multiplier).astype(np.int64)
    # Past 2**50 a float's product is off by whole units. Weights written with fewer digits
    # are scaled to their last digit first, and the rest of the way as integers.
    large = np.flatnonzero(units > 2**50)
    for digits in (1, 2, 3):
        coarser = Resolution(exponent + digits)
        held = large[_holds(weights[large], coarser)]
        mantissa = np.rint(weights[held] * coarser.divisor / coarser.multiplier)
        units[held] = mantissa.astype(np.int64) * 10**digits
    return np.asarray(units)
