"""The application: a command for each request, and how errors and notes reach the terminal."""

import errno
import inspect
import logging
import re
import sys
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import gpusim
from gpusim.errors import GpusimError, GpusimWarning
from gpusim.options import commands, defence, fitting, reporting
from gpusim.options.request import GROUPS, OUTPUT, OptionSpec, Request

from .printing import lines_of
from .stopping import Unfinished, stopping_cleanly
from .terminal import check_stdout, forgiving_stderr, note, print_lines, stdout_failure

COMMANDS: dict[str, dict[str, type[Request]]] = {
    "Prepare": {"graph": commands.GraphRequest, "fit": fitting.FitRequest},
    "Measure": {
        "simulate": commands.SimulateRequest,
        "risk": commands.RiskRequest,
        "breach": defence.BreachRequest,
        "sweep": commands.SweepRequest,
        "solve": commands.SolveRequest,
    },
    "Decide": {
        "report": reporting.ReportRequest,
        "explain": defence.ExplainRequest,
        "harden": defence.HardenRequest,
        "tune": commands.TuneRequest,
        "compare": commands.CompareRequest,
    },
    "Look after runs": {"show": commands.ShowRequest, "devices": commands.DevicesRequest},
}
REQUESTS = {name: kind for members in COMMANDS.values() for name, kind in members.items()}


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


class _GroupedCommands(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for heading, members in COMMANDS.items():
            with formatter.section(heading):
                formatter.write_dl([(f"{name:8}", kind.__doc__) for name, kind in members.items()])


class _GroupedOptions(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[Any]] = {heading: [] for heading in ("Arguments", *GROUPS)}
        for parameter in self.params:
            heading = getattr(parameter, "rich_help_panel", None) or "Arguments"
            usage, meaning = parameter.get_help_record(ctx) or ("", "")
            sections[heading].append((usage.removesuffix(" <str>"), meaning))
        with formatter.section("Example"):
            formatter.write(f"  {self.epilog}\n")
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [re.sub("[{}]", "", piece) for piece in super().collect_usage_pieces(ctx)]

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except Exception as error:
            if getattr(error, "possibilities", None) is not None and self.name is not None:
                meant = REQUESTS[self.name].nearest(error.option_name[2:].replace("-", "_"))  # type: ignore[attr-defined]
                error.possibilities = list(map(_flag, meant)) or error.possibilities  # type: ignore[attr-defined]
            raise

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        """It is the example, which comes first."""


app = typer.Typer(
    cls=_GroupedCommands,
    help="How much of a network is compromised in the long run, and what to change first.",
    epilog="`gpusim COMMAND --help` gives an example and the options.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    # Plain help, because loading rich takes longer than all the rest of start-up.
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print_lines([f"gpusim {gpusim.__version__}"])
        raise typer.Exit


@app.callback()
def _root(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Print the version."
    ),
) -> None:
    pass


def _parameter(name: str, option: OptionSpec) -> inspect.Parameter:
    """Values stay text, and None if not given: the request checks them and fills in defaults."""
    help = option.help + (f"  [default: {option.default_text}]" if option.default_text else "")
    kind: Any = list[str] if option.repeated else str if option.metavar else bool
    if option.positional:
        declared = typer.Argument(metavar=option.metavar, help=help)
    else:
        flag = _flag(name) + (f"/--{option.off}" if option.off else "")
        declared = typer.Option(
            flag, metavar=option.metavar, help=help, rich_help_panel=option.group
        )
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=inspect.Parameter.empty if option.required else None,
        annotation=Annotated[kind | None, declared],
    )


def _advice(name: str, out: str | None) -> str:
    if name not in ("simulate", "sweep"):
        return ""
    if out is None:
        return "With --out DIR, a run is saved as it goes and can carry on."
    return f"Repeat the same command to carry on from what is saved in {out}."


def _command(name: str, kind: type[Request]) -> Callable[..., None]:
    options = kind.options()

    def run(json: bool, **arguments: Any) -> None:
        check_stdout()
        given = {key: value for key, value in arguments.items() if value not in (None, [])}
        given |= {"progress": True} if "progress" in options else {}
        try:
            with stopping_cleanly(_advice(name, given.get("out"))):
                result = getattr(gpusim, name)(**given)
                if name == "graph" and "out" in given:
                    weighted = result.weights is not None
                    note(f"Saved {given['out']}." + " Read it with --weight weight." * weighted)
                print_lines(lines_of(name, result, json))
        except Unfinished as stop:
            note("Stopped. This is the answer so far.")
            print_lines(lines_of(name, stop.result, json))
            raise

    as_json = typer.Option(
        "--json", help="Print one JSON document in place of the report.", rich_help_panel=OUTPUT
    )
    parameters = [_parameter(key, option) for key, option in options.items() if option.cli]
    parameters.append(
        inspect.Parameter(
            "json",
            inspect.Parameter.KEYWORD_ONLY,
            default=False,
            annotation=Annotated[bool, as_json],
        )
    )
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run


for _name, _kind in REQUESTS.items():
    _example = f"gpusim {_kind.example}"
    _register = app.command(_name, cls=_GroupedOptions, help=_kind.__doc__, epilog=_example)
    _register(_command(_name, _kind))


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


def _run(arguments: list[str] | None) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("default", GpusimWarning)
        warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")
        try:
            app(arguments, prog_name="gpusim")
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.ENOSPC):
                raise
            raise stdout_failure(error) from None  # From the help, or a file that is a pipe.


def main(arguments: list[str] | None = None) -> None:
    """Run one command. Always ends by raising SystemExit."""
    logger, handler = logging.getLogger("gpusim"), _Notes()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    with forgiving_stderr():
        try:
            _run(arguments)
        except GpusimError as error:
            note(f"error: {error}")
            sys.exit(2)
        except MemoryError:
            note("error: out of memory. Use a smaller graph or grid, or keep fewer outputs.")
            sys.exit(2)
        finally:
            logger.removeHandler(handler)
