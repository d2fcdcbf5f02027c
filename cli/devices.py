"""The `devices` command."""

import shutil
import textwrap
from dataclasses import asdict

import gpusim
from gpusim.wording import printable

from . import options
from .terminal import print_json


def devices(json: options.Json = False) -> None:
    """Which back ends work here, and why do the others not?"""
    found = gpusim.devices()
    if json:
        print_json({"backends": [asdict(device) for device in found]})
        return
    width = max(60, min(shutil.get_terminal_size((100, 24)).columns, 100))
    for device in found:
        label = f"{device.backend:7}{'ready' if device.available else 'not available':15}"
        margin = " " * len(label)
        wrapper = textwrap.TextWrapper(
            width, label, margin, break_long_words=False, break_on_hyphens=False
        )
        for paragraph in (device.detail, *device.cards):
            print(wrapper.fill(printable(paragraph)))
            wrapper.initial_indent = margin
