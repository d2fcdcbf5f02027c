"""Checks of single values. Each takes text too, so the CLI and Python refuse the same things."""

import math
import numbers
from collections.abc import Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import Any

from gpusim.errors import InputError, warn
from gpusim.options.request import Check

_SCALES = {"alpha": "alpha_scale", "gamma": "gamma_scale"}


def whole(least: int, most: int) -> Check:
    def check(name: str, value: object) -> int:
        if isinstance(value, str | numbers.Integral | float) and not isinstance(value, bool):
            with suppress(ArithmeticError):
                number = Decimal(int(value) if isinstance(value, numbers.Integral) else value)
                if least <= number <= most and number == int(number):
                    return int(number)
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")

    return check


def one_of(noun: str, *choices: str) -> Check:
    def check(_: str, value: object) -> object:
        if value not in choices:
            raise InputError(f"Unknown {noun} {value!r}. Choose from {', '.join(choices)}.")
        return value

    return check


def _number(name: str, value: Any) -> float:
    try:
        return float(value) + 0.0  # Turns -0.0 into 0.0.
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a number such as 0.1, not {value!r}.") from None


def _from_zero(noun: str, name: str, value: object) -> float:
    if not 0 <= (number := _number(name, value)) < math.inf:
        raise InputError(f"{name} must be a finite {noun} of 0 or more, not {value}.")
    return number


def positive(name: str, value: object) -> float:
    if not 0 < (number := _number(name, value)) < math.inf:
        raise InputError(f"{name} must be a finite number above 0, not {value}.")
    return number


def positive_or_infinite(name: str, value: object) -> float:
    if not (number := _number(name, value)) > 0:
        raise InputError(f"{name} must be a number above 0, not {value}.")
    return number


def time(name: str, value: object) -> float:
    return _from_zero("time", name, value)


def rate(name: str, value: object) -> float:
    return _from_zero("rate", name, rates(name, value))


def rates(name: str, value: object) -> object:
    """Going through a mapping or a table would take its keys for the rates."""
    scale = _SCALES.get(name, "recovery_scale")
    remedy = (
        f"For a rate that differs by node, give {name}=1 and nodes={{'{scale}': {{node: rate}}}}. "
        "To sweep over values, give a list."
    )
    if isinstance(value, Mapping | bytes) or hasattr(value, "columns"):
        kind = type(value).__name__
        raise InputError(f"{name} holds for the whole network, so it cannot be a {kind}. {remedy}")
    if getattr(getattr(getattr(value, "index", None), "dtype", None), "kind", None) == "O":
        warn(f"Each value of {name} is a point of its own, whatever its name. {remedy}")
    return value


def share(name: str, value: object) -> Fraction:
    """Exactly as meant, since threshold·N is rounded down: 1/3 of 300 is 100, as a float too."""
    text = str(value).strip()
    top, slash, bottom = text.removesuffix("%").partition("/")
    try:
        parts = float(top), float(bottom) if slash else 100.0 if text.endswith("%") else 1.0
        number = parts[0] / parts[1]
    except (ValueError, ZeroDivisionError):
        raise InputError(
            f"{name} must be a share such as 0.25, 1/4 or 25%, not {text!r}."
        ) from None
    if not 0 <= number <= 1 or (slash and text.endswith("%")):
        raise InputError(
            f"{name} must be a share from 0 to 1, not {text}. Write 5 in 200 as 5/200 or 2.5%."
        )
    exact = Fraction(repr(parts[0])) / Fraction(repr(parts[1])) if number else Fraction(0)
    simple = exact.limit_denominator(10**6)
    return simple if float(simple) == float(exact) else exact


def rereadable(_: str, value: object) -> object:
    """Each graph of a call reads it, so an iterator would run dry."""
    return list(value) if isinstance(value, Iterator) else value
