"""Limits on memory, and the rules of Windows and macOS for files, as far as they can be staged."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from gpusim import InputError
from gpusim.io.tables import saving

LIMITED = """
import resource, sys, numpy, psutil
from gpusim import resources, ResourceError
kind, used = getattr(resource, sys.argv[1]), getattr(psutil.Process().memory_info(), sys.argv[2])
resource.setrlimit(kind, (used + 200 * 10**6, resource.getrlimit(kind)[1]))
for size in (180 * 10**6, 220 * 10**6):
    try:
        resources.require_memory(size, "This", "Ask for less.")
        print("allowed", end=", ")
    except ResourceError as error:
        print(error, end=", ")
    try:
        numpy.empty(size, "u1")
        print("fits")
    except MemoryError:
        print("fails")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits")
@pytest.mark.parametrize(
    ("kind", "used", "flag"), [("RLIMIT_AS", "vms", "-v"), ("RLIMIT_DATA", "data", "-d")]
)
def test_the_memory_check_refuses_what_ulimit_would(kind, used, flag):
    printed = subprocess.check_output([sys.executable, "-P", "-c", LIMITED, kind, used], text=True)
    small, large = printed.splitlines()
    assert small == "allowed, fits"
    assert large.endswith(f"is free under ulimit {flag}. Ask for less., fails")


@pytest.mark.parametrize("refusals", [2, 100])
def test_windows_waits_a_little_for_a_file_that_is_in_use(tmp_path, monkeypatch, refusals):
    replace, left = Path.replace, iter(range(refusals))

    def in_use(draft, final):
        if next(left, None) is not None:
            raise PermissionError(13, "Access is denied")
        return replace(draft, final)

    def write():
        with saving.replacing(path) as file:
            file.write(b"new")

    monkeypatch.setattr(saving, "_WINDOWS", True)
    monkeypatch.setattr(saving, "_RETRY_SECONDS", (0, 0, 0))
    monkeypatch.setattr(Path, "replace", in_use)
    (path := tmp_path / "table.csv").write_text("old")
    if refusals == 2:
        write()
    else:
        with pytest.raises(InputError, match="Close any program that has it open"):
            write()
    assert path.read_text() == ("new" if refusals == 2 else "old")
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("supported", [True, False])
def test_macos_flushes_the_drives_cache_where_it_can(monkeypatch, supported):
    calls = []

    def control(descriptor, command):
        if not supported:
            raise OSError
        calls.append((descriptor, command))

    with monkeypatch.context() as patch:
        patch.setattr(saving, "sys", SimpleNamespace(platform="darwin"))
        patch.setitem(sys.modules, "fcntl", SimpleNamespace(fcntl=control, F_FULLFSYNC="full"))
        patch.setattr(os, "fsync", calls.append)
        saving.flush_to_disk(7)
    assert calls == [(7, "full") if supported else 7]
