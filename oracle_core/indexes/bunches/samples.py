"""Choosing each level from the one below, without chance.

The paper cites Roditty, Thorup and Zwick, who fix a random sample by conditional expectations.
That needs some n^(1/k)·log n nearest vertices of every vertex, many times the oracle itself. Here
the samples of a 4-wise independent family are tried in a fixed order, until one is seen to be good.

One must be. Let each of N vertices be sampled with probability p. By the second and fourth moments,
the j nearest to some v are all passed over with probability at most min(1/(1+μ), (1+3μ)/μ³), where
μ = jp. Summed over j, v expects under 2.4/p of them in its bunch. By Markov's inequality, under
half of the family samples over 2pN vertices, and under 48% fills the n bunches with over 5n/p. The
family has O(n⁴) members, so the time is polynomial at worst. As a rule the first is good.
"""

import bisect
import itertools
import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from oracle_core.base.arrays import Bools, Int32s


def root_above(power: int, degree: int) -> int:
    """The least whole number, up to 2^31, that gives at least `power` when raised to `degree`."""
    return bisect.bisect_left(range(2**31), power, key=lambda root: root**degree)


def small_samples(
    vertices: Int32s, target: int, count: int, level: int
) -> Iterator[tuple[Bools, int]]:
    """Yield samples of about `target` of `vertices`, skipping any that is over twice as large.

    Each comes with a limit on the bunch entries that the unsampled vertices may cause. `count` is
    the number of vertices in the graph.
    """
    prime = _prime_from(max(count, 2**12))
    threshold = min(prime, math.ceil(Fraction(max(target, 1) * prime, max(len(vertices), 1))))
    # The stride has the digits of the golden ratio. It is not a multiple of the prime, so its
    # multiples run through all cubic polynomials.
    stride = (math.isqrt(5 * prime**8) - prime**4) // 2
    stride += stride % prime == 0
    for attempt in range(prime**4):
        # Each level starts elsewhere: the polynomial that chose a set would choose all of it again.
        coefficients = stride**level + attempt * stride
        hashed = np.zeros(len(vertices), np.int64)
        for place in range(4):
            hashed = (hashed * vertices + coefficients // prime**place % prime) % prime
        sampled = hashed < threshold
        if int(sampled.sum()) * prime <= 2 * threshold * len(vertices):
            yield sampled, 5 * count * prime // threshold


def _prime_from(least: int) -> int:
    return next(
        number
        for number in itertools.count(least)
        if all(number % divisor for divisor in range(2, math.isqrt(number) + 1))
    )
