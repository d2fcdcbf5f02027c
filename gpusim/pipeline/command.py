"""Turn a function of a request into the public function of that request's options."""

import functools
import inspect
import re
import textwrap
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import fields
from typing import Any, ParamSpec, TypeVar, cast

from gpusim import progress
from gpusim.errors import GpusimError, warn
from gpusim.options.request import OptionSpec, Request
from gpusim.options.shared import TERMS, Command, NodeTable
from gpusim.output import plots, views
from gpusim.output.progress import ProgressDisplay

Options = ParamSpec("Options")
Asked = TypeVar("Asked", bound=Command)
Answer = TypeVar("Answer")


def reason(error: Exception) -> str:
    return str(error) if isinstance(error, GpusimError) else repr(error)


def _answer(analysis: Callable[[Asked], Answer], request: Asked) -> Answer:
    if (plot := getattr(request, "plot", None)) is not None:
        views.check_plot_path(plot, to_be_made=getattr(request, "out", None))
    with ExitStack() as stack:
        if request.progress and not callable(request.progress):
            display = stack.enter_context(closing(ProgressDisplay()))
            stack.enter_context(progress.shown_on(display.stage))
        result = analysis(request)
    if plot is not None:
        try:
            plots.save_plot(result, plot)
        except Exception as error:  # The result stands, and may have taken hours.
            warn(f"The picture was not saved: {reason(error)}")
    return result


def _parameter_help(name: str, option: OptionSpec) -> str:
    text = " ".join(filter(None, [option.help, option.python]))
    text += f" By default, {option.unset}." * bool(option.unset)
    text = text.replace("--json", "to_dict()").replace("t-end", "t_end")
    text = re.sub(r"--([a-z-]+)", lambda flag: flag[1].replace("-", "_"), text)
    return f"{name}\n{textwrap.indent(textwrap.fill(text, 88), '    ')}"


def _describe(function: Any, kind: type[Request]) -> None:
    """Give it the signature, annotations and docstring that the request's options call for."""
    options, types = kind.options(), {each.name: each.type for each in fields(kind)}  # type: ignore[arg-type]
    names = sorted(options, key=lambda name: options[name].place)
    parameters = []
    for name in names:
        option, empty = options[name], inspect.Parameter.empty
        how = "POSITIONAL_OR_KEYWORD" if option.positional else "KEYWORD_ONLY"
        default = empty if option.required else option.default
        parameters.append(inspect.Parameter(name, getattr(inspect.Parameter, how), default=default))
        if option.positional and option.repeated:
            parameters.append(inspect.Parameter(f"more_{name}s", inspect.Parameter.VAR_POSITIONAL))
    # The types stay out of the signature, where they would bury the names and defaults.
    function.__signature__ = inspect.Signature(parameters)
    function.__annotations__ = types | {"return": function.__annotations__["return"]}
    parts = [inspect.getdoc(function), TERMS if issubclass(kind, NodeTable) else None]
    parts.append(
        "\n".join(["Parameters", "-" * 10, *(_parameter_help(n, options[n]) for n in names)])
    )
    function.__doc__ = "\n\n".join(filter(None, parts))


def command(
    request: Callable[Options, Asked],
) -> Callable[[Callable[[Asked], Answer]], Callable[Options, Answer]]:
    """Every command checks its options, shows progress and saves its picture in the same way."""
    kind = cast(type[Asked], request)

    def decorate(analysis: Callable[[Asked], Answer]) -> Callable[Options, Answer]:
        @functools.wraps(analysis)
        def public(*arguments: Any, **keywords: Any) -> Answer:
            return _answer(analysis, kind.of_call(analysis.__name__, arguments, keywords))

        _describe(public, kind)
        return cast(Callable[Options, Answer], public)

    return decorate
