"""Generator specs such as regular:n=2000,degree=5: parsed and checked, but not generated."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from difflib import get_close_matches

from gpusim.errors import InputError
from gpusim.wording import shown

EXAMPLES = {
    "regular": "regular:n=2000,degree=5",
    "random": "random:n=2000,p=0.002",
    "barabasi-albert": "barabasi-albert:n=2000,m=2",
    "power-law": "power-law:n=2000,min-degree=2,exponent=1.5",
    "plod": "plod:n=2000,exponent=1.4",
    "complete": "complete:n=100",
    "ring": "ring:n=100",
    "star": "star:n=100",
}
# Each entry is needed, unless it ends in ?; a|b means one or the other.
_KEYS = {
    "regular": ("degree",),
    "random": ("p",),
    "barabasi-albert": ("m",),
    "power-law": ("min-degree", "exponent"),
    "plod": ("exponent|alpha", "degree|beta?"),
}
_SHAPE = re.compile(r"\s*([^\W\d][\w-]+)\s*:(.*)", re.DOTALL)


@dataclass(frozen=True)
class Spec:
    """`parameters` always holds n and seed. Counts are ints."""

    kind: str
    parameters: dict[str, float | int]

    def __str__(self) -> str:
        return f"{self.kind}:" + ",".join(f"{k}={v}" for k, v in self.parameters.items())


def parse_spec(text: str) -> Spec | None:
    """The spec that `text` spells, or None if it is not one. An impossible spec is an error."""
    shape = _SHAPE.fullmatch(text)
    if shape is None:
        return None
    kind, body = shape[1].lower().replace("_", "-").replace("á", "a"), shape[2]
    if kind not in EXAMPLES:
        if not re.fullmatch(r"\s*[\w-]+\s*=[^/\\]*", body):
            return None
        near = "".join(f" Did you mean {name}?" for name in get_close_matches(kind, EXAMPLES, 1))
        raise InputError(
            f"{text}: there is no generator {shown(kind)}.{near} Use one of {', '.join(EXAMPLES)}."
        )
    try:
        parameters = _parameters(kind, body)
        _check(kind, parameters)
    except InputError as error:
        raise InputError(f"{text}: {error} Example: {EXAMPLES[kind]}") from None
    return Spec(kind, parameters)


def _parameters(kind: str, body: str) -> dict[str, float | int]:
    groups = ("n", *_KEYS.get(kind, ()), "seed?")
    known = [key for group in groups for key in group.rstrip("?").split("|")]
    parameters: dict[str, float | int] = {}
    for part in filter(str.strip, body.split(",")):
        key, equals, value = part.partition("=")
        key = key.strip().lower().replace("_", "-")
        if not equals:
            raise InputError(f"{shown(part)} is not key=value. Write numbers without commas.")
        if key not in known:
            raise InputError(f"{kind} takes {', '.join(known)}, and not {shown(key)}.")
        if key in parameters:
            raise InputError(f"{key} is given twice.")
        whole = key in ("n", "m", "seed") or (kind, key) == ("regular", "degree")
        parameters[key] = _number(key, value, whole)
    for group in groups:
        choices = group.rstrip("?").split("|")
        given = [key for key in choices if key in parameters]
        if len(given) > 1:
            raise InputError(f"give {' or '.join(given)}, not both.")
        if not given and not group.endswith("?"):
            raise InputError(f"{' or '.join(choices)} is missing.")
    parameters.setdefault("seed", 0)
    return parameters


def _number(key: str, text: str, whole: bool) -> float | int:
    try:
        exact = Decimal(text)
    except InvalidOperation:
        raise InputError(f"{key} must be a number, not {shown(text)}.") from None
    if not exact.is_finite() or not math.isfinite(exact) or exact < 0:
        raise InputError(f"{key} must be finite and 0 or more.")
    integral = exact == exact.to_integral_value()
    if whole and not integral:
        raise InputError(f"{key} must be a whole number.")
    return int(exact) if whole or (integral and key == "min-degree") else float(exact)


def _check(kind: str, given: dict[str, float | int]) -> None:
    n = given["n"]
    fewest = {"ring": 3, "barabasi-albert": 2, "power-law": 2, "plod": 2}.get(kind, 1)
    if n < fewest:
        raise InputError(f"n must be at least {fewest}.")
    for key in ("m", "min-degree", "exponent", "alpha", "beta", "degree"):
        if given.get(key) == 0 and kind != "regular":
            raise InputError(f"{key} must be above 0.")
    for key in ("degree", "m", "min-degree"):
        if given.get(key, 0) > n - 1:
            raise InputError(f"{key} can be at most n - 1 = {n - 1}, the number of other nodes.")
    for key in ("exponent", "alpha"):
        if not 1e-6 <= given.get(key, 1) <= 1e6:
            raise InputError(f"{key} must lie between 1e-6 and 1e6.")
    if given.get("p", 0) > 1:
        raise InputError("p is a probability, so it must be at most 1.")
    if kind == "regular" and n * given["degree"] % 2:
        raise InputError("n times degree must be even, as each edge has two ends. Change one by 1.")
