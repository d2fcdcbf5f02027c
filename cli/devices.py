"""The `devices` command."""

from dataclasses import asdict

import gpusim

from . import options
from .terminal import print_json, say


def devices(json: options.Json = False) -> None:
    """Which back ends work here, and why do the others not?"""
    found = gpusim.devices()
    if json:
        print_json({"backends": [asdict(device) for device in found]})
        return
    for device in found:
        say(
            f"{device.backend}: {'ready' if device.available else 'not available'}. {device.detail}"
        )
