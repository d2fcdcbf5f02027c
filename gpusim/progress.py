"""How slow work in any layer says how far it is, without knowing who shows it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from os import PathLike
from typing import TypeAlias

OnProgress: TypeAlias = Callable[[float], None]
"""Gets the fraction of the work that is done. It is cheap: call it as often as is handy."""

Display: TypeAlias = Callable[[str, float | None], AbstractContextManager[OnProgress]]

_DISPLAY: ContextVar[Display | None] = ContextVar("display", default=None)

SIMULATING = threading.Event()
"""Set once there is work that a hard exit would lose."""
DRAFTS: set[PathLike[str]] = set()
"""Half-written files, which a hard exit must remove."""


def stage(label: str, seconds: float | None = None) -> AbstractContextManager[OnProgress]:
    """`with stage("Reading x") as report:` shows a bar if the block turns out to be long.

    `seconds` is an estimate, which stands in until `report` gives a better one. Of nested stages,
    the innermost is shown.
    """
    display = _DISPLAY.get()
    return nullcontext(lambda _: None) if display is None else display(label, seconds)


@contextmanager
def shown_on(display: Display) -> Iterator[None]:
    token = _DISPLAY.set(display)
    try:
        yield
    finally:
        _DISPLAY.reset(token)
