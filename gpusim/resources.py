"""The cores and memory that this process may use."""

import math
import os
import sys
from pathlib import Path

from gpusim.errors import ResourceError

_CGROUP = Path("/sys/fs/cgroup")


def _cgroup_numbers(name: str) -> list[int]:
    """The numbers in a control-group file; none if it is missing or sets no limit."""
    try:
        return [int(word) for word in (_CGROUP / name).read_text().split()]
    except (OSError, ValueError):
        return []


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quota = _cgroup_numbers("cpu.max")
    if len(quota) == 2:
        return max(1, min(cores or 1, math.ceil(quota[0] / quota[1])))
    return cores or 1


def _room_under_ulimit() -> dict[str, int]:
    """The bytes left under each limit that is set. They count memory that is only reserved, too."""
    room: dict[str, int] = {}
    if sys.platform == "linux":  # Elsewhere these limits are absent, or not reliably enforced.
        import resource

        import psutil

        used = psutil.Process().memory_info()
        for name, kind, taken in (
            ("ulimit -v", resource.RLIMIT_AS, used.vms),
            ("ulimit -d", resource.RLIMIT_DATA, used.data),
        ):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                room[name] = limit - taken
    return room


def available_memory() -> int:
    import psutil

    free = int(psutil.virtual_memory().available)
    limits = _cgroup_numbers("memory.max") + _cgroup_numbers("memory/memory.limit_in_bytes")
    in_group = [limit - psutil.Process().memory_info().rss for limit in limits]
    return max(0, min([free, *in_group, *_room_under_ulimit().values()]))


def format_bytes(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} TB"


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse, before anything is allocated, work that needs `size` more bytes than are free."""
    if size > 1 << 26 and size > (free := available_memory()):
        limits = " and ".join(name for name, room in _room_under_ulimit().items() if room < size)
        raise ResourceError(
            f"{what} needs about {format_bytes(size)} of memory and {format_bytes(free)} is free"
            f"{limits and f' under {limits}'}. {remedy}"
        )
