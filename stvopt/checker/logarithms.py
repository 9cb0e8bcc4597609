"""Rationals on either side of a logarithm or an exponential, to about 40 digits.

`decimal` rounds ``ln`` and ``exp`` correctly, so the neighbours of its answer enclose the true value.
"""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction
from functools import cache

from .reading import Number

_DIGITS = 40


@cache
def log_below(x: Number) -> Number:
    """At most ln x, for x > 0."""
    if x == 1:
        return 0
    # Near 1 the leading digits cancel, so as many more are carried.
    context = Context(_DIGITS + int(1 / abs(Fraction(x) - 1)).bit_length() // 3, ROUND_FLOOR)
    return Fraction(context.next_minus(context.ln(context.divide(x.numerator, x.denominator))))


def log_above(x: Number) -> Number:
    """At least ln x, for x > 0."""
    return -log_below(1 / Fraction(x))


def risk_below(probability: Number) -> Number:
    """At most -ln p, and not negative, for 0 < p <= 1."""
    return max(0, log_below(1 / Fraction(probability)))


def exp_above(x: Number) -> Number:
    """At least e**x, for x <= 0."""
    context, x = Context(_DIGITS, ROUND_CEILING), max(x, -2000)
    return min(
        Fraction(1), Fraction(context.next_plus(context.exp(context.divide(x.numerator, x.denominator))))
    )
