"""The application, and how errors, warnings and notes reach the terminal."""

import logging
import os
import sys
import warnings

import typer

from gpusim.errors import GpusimError, GpusimWarning

from .compare import compare
from .devices import devices
from .graph import graph
from .harden import harden
from .risk import risk
from .show import show
from .simulate import simulate
from .solve import solve
from .sweep import sweep
from .terminal import note
from .tune import tune

app = typer.Typer(
    help="How much of a network is compromised in the long run, and what to change first.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    # Plain help, because loading rich takes longer than all the rest of start-up.
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"gpusim {version('gpusim')}")
        raise typer.Exit


@app.callback()
def _root(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Print the version."
    ),
) -> None:
    pass


app.command()(graph)
app.command()(simulate)
app.command()(sweep)
app.command()(solve)
app.command()(compare)
app.command()(tune)
app.command()(risk)
app.command()(harden)
app.command()(show)
app.command()(devices)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


def main(arguments: list[str] | None = None) -> None:
    """Run one command. Always ends by raising SystemExit."""
    logger, handler = logging.getLogger("gpusim"), _Notes()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", GpusimWarning)
            warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")
            app(arguments, prog_name="gpusim")
    except GpusimError as error:
        note(f"error: {error}")
        sys.exit(2)
    except MemoryError:
        note("error: out of memory. Use a smaller graph or grid, or keep fewer outputs.")
        sys.exit(2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
    finally:
        logger.removeHandler(handler)
