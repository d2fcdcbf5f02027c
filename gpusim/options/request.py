"""A request is all that one call asks for. Its fields make the function, its help and the CLI."""

import inspect
from collections.abc import Callable
from dataclasses import MISSING, dataclass, field, fields, replace
from typing import Any, ClassVar, Self, TypeAlias, dataclass_transform

from gpusim.errors import InputError

Check: TypeAlias = Callable[[str, Any], Any]
"""From an option's name and value, as text or not, to the value to use. Raises InputError."""

GROUPS = "Question", "Model", "Time", "Precision", "Output", "Reading", "Where it runs"
QUESTION, MODEL, TIME, PRECISION, OUTPUT, READING, MACHINE = GROUPS

# What other simulators call the same things.
_FOREIGN_NAMES = {
    **dict.fromkeys(("tmax", "t_max", "max_time", "until", "duration"), "t_end"),
    **dict.fromkeys(("tau", "infection_rate", "transmission_rate"), "gamma"),
    **dict.fromkeys(("mu", "delta", "recovery_rate"), "beta"),
    **dict.fromkeys(("rho", "initial_infecteds", "x0"), "initial"),
    **dict.fromkeys(("nsim", "runs", "iterations", "samples"), "replicas"),
    **dict.fromkeys(("rng", "random_state"), "seed"),
    **dict.fromkeys(("n_jobs", "workers", "cores"), "threads"),
    "transmission_weight": "weight",
    "recovery_weight": "nodes",
    "return_full_data": "trajectories",
}


@dataclass(frozen=True)
class OptionSpec:
    default: Any
    help: str
    metavar: str | None
    check: Check | None
    group: str
    unset: str | None
    python: str | None
    cli: bool
    repeated: bool
    off: str | None
    positional: bool

    @property
    def required(self) -> bool:
        return self.default is MISSING

    @property
    def place(self) -> int:
        """Help lists the arguments, and then the options by group."""
        return -1 if self.positional else GROUPS.index(self.group)

    @property
    def default_text(self) -> str | None:
        if self.unset is not None or self.required or self.default in (None, ()):
            return self.unset
        if isinstance(self.default, bool):
            return None
        return f"{self.default:g}" if isinstance(self.default, float) else str(self.default)


def option(
    help: str,
    metavar: str | None = None,
    *,
    default: Any = MISSING,
    check: Check | None = None,
    group: str = QUESTION,
    unset: str | None = None,
    python: str | None = None,
    cli: bool = True,
    repeated: bool = False,
    off: str | None = None,
    kw_only: bool = True,
) -> Any:
    """Without `metavar` it is a switch, which `off` names the opposite of; without `default`, it
    is required. `check` is skipped for a default of None, and `unset` says what that means.
    `python` adds what only Python accepts. An argument has `kw_only` False."""
    details = group, unset, python, cli, repeated, off, not kw_only
    return _field(OptionSpec(default, help, metavar, check, *details))


def like(request: "type[Request]", name: str, *, default: Any = MISSING, **changes: Any) -> Any:
    """Another request's option, with another default and any other changes."""
    return _field(replace(request.options()[name], default=default, **changes))


def _field(each: OptionSpec) -> Any:
    return field(default=each.default, kw_only=not each.positional, metadata={"option": each})


@dataclass_transform(frozen_default=True, kw_only_default=True, field_specifiers=(option, like))
class Request:
    """A command's request has its question as its docstring, and an example."""

    example: ClassVar[str]

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False, repr=False)(cls)

    def __post_init__(self) -> None:
        """Extend it to check options against one another."""
        for name, each in self.options().items():
            value = getattr(self, name)
            if each.cli and each.metavar is None and isinstance(value, str):
                raise InputError(f"{name} must be True or False, not {value!r}.")
            if each.check is not None and not (value is None and each.default is None):
                object.__setattr__(self, name, each.check(name.replace("_", "-"), value))

    @classmethod
    def options(cls) -> dict[str, OptionSpec]:
        return {each.name: each.metadata["option"] for each in fields(cls)}  # type: ignore[arg-type]

    @classmethod
    def nearest(cls, unknown: str) -> list[str]:
        """The options that may have been meant."""
        from difflib import get_close_matches

        known, foreign = cls.options(), _FOREIGN_NAMES.get(unknown.lower(), "")
        return [foreign] if foreign in known else get_close_matches(unknown, known, 2)

    @classmethod
    def of_call(cls, command: str, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Self:
        known = cls.options()
        for name in (name for name in keywords if name not in known):
            near = cls.nearest(name)
            hint = f"Did you mean {' or '.join(map(repr, near))}? " * bool(near)
            raise TypeError(
                f"{command}() got an unexpected keyword argument {name!r}. "
                f"{hint}help(gpusim.{command}) explains every keyword."
            )
        first = next(each for each in known.values() if each.positional)
        if first.repeated and len(arguments) > 1:
            head, *more = arguments
            arguments = ([*(head if isinstance(head, list | tuple) else [head]), *more],)
        try:
            inspect.signature(cls).bind(*arguments, **keywords)
        except TypeError as error:
            raise TypeError(f"{command}(): {error}. Options are given by keyword.") from None
        return cls(*arguments, **keywords)
