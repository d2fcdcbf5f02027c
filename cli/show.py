"""The `show` command."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import gpusim

from . import options
from .reports import print_simulation, print_sweep
from .terminal import print_json


def show(
    directory: Annotated[Path, Argument(metavar="DIR", help="A directory made with --out.")],
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """What does a saved run say, finished or not?"""
    result = gpusim.show(directory, plot=plot)
    if json:
        print_json(result.to_dict())
    elif isinstance(result, gpusim.Sweep):
        print_sweep(result)
    else:
        print_simulation(result)
