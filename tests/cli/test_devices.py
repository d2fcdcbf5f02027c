"""Each way in which a GPU can be out of reach has its own message and remedy."""

import sys

import pytest

from gpu import conftest
from gpu.shim.machine import CompileException, CudaError, Device
from gpusim.engine.backends.gpu import discovery

install = conftest.install
pytestmark = pytest.mark.skipif(sys.platform == "darwin", reason="CUDA does not run on macOS")


def gpu_of(cli):
    gpu = cli("devices", "--json").json["backends"][0]
    assert gpu["backend"] == "gpu"
    return gpu["available"], " ".join([gpu["detail"], *gpu["cards"]])


def assert_unusable(cli, *phrases):
    available, text = gpu_of(cli)
    assert not available
    refused = cli("simulate", "ring:n=9", "--backend", "gpu")
    assert refused.code == 2
    for phrase in phrases:
        assert phrase in text
        assert phrase in refused.err


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


def test_every_back_end_and_card_is_listed(cli, install):
    install(Device(), Device(61))
    lines = cli("devices").out.splitlines()
    assert lines[0].split()[:5] == ["gpu", "ready", "1", "of", "2"]
    assert lines[1].strip() == "GPU 0: Emulated, 8 GB, 82 multiprocessors, sm_86."
    assert lines[2].strip().startswith("GPU 1:")
    assert [line.split()[0] for line in lines if line[0] != " "] == ["gpu", "cpu", "numpy"]
    assert max(map(len, lines)) <= 100


def test_no_cupy(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    assert_unusable(cli, "CuPy is not installed", ".[cuda13]")


def test_a_broken_cupy(cli, monkeypatch):
    error = ImportError("\n=====\nA page of advice")
    error.__cause__ = ImportError("libcudart.so.13: no such file")
    monkeypatch.setattr(discovery, "import_module", raising(error))
    assert_unusable(cli, "CuPy does not load (libcudart.so.13: no such file)", "Uninstall")


@pytest.mark.parametrize(
    ("machine", "phrases"),
    [
        ({"driver": 0}, ["No NVIDIA driver was found", "580"]),
        ({"driver": 12040}, ["too old: it runs CUDA 12.4", ".[cuda12]"]),
        ({"driver": 11080, "cuda_major": 12}, ["too old", "(version 525 or later)."]),
        ({}, ["finds no card", "nvidia-smi"]),
    ],
)
def test_no_driver_an_old_one_or_no_card(cli, install, monkeypatch, machine, phrases):
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    install(**machine)
    assert_unusable(cli, *phrases)


def test_hidden_cards(cli, install, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    install()
    assert_unusable(cli, "CUDA_VISIBLE_DEVICES set to ''")


def test_a_driver_that_does_not_start(cli, install):
    install().cuda.runtime.getDeviceCount = raising(CudaError(803))
    assert_unusable(cli, "803", "reboot")


def test_no_nvrtc(cli, install):
    install(Device()).cuda.nvrtc.getSupportedArchs = raising(RuntimeError("libnvrtc.so.13"))
    assert_unusable(cli, "NVRTC", "libnvrtc.so.13", ".[cuda13]")


def test_an_nvrtc_left_over_from_a_newer_cuda(cli, install):
    install(Device(), cuda_major=12, driver=12040).cuda.nvrtc.getVersion = lambda: (13, 0)
    assert_unusable(cli, "NVRTC 13", "pip uninstall cupy-cuda13x nvidia-cuda-nvrtc")


@pytest.mark.parametrize(
    ("architecture", "error", "phrase"),
    [
        (61, AssertionError(), ".[cuda12]"),
        (130, CudaError(209), "newer than this NVRTC"),
        (86, CudaError(2), "Its memory is full"),
        (86, CudaError(46), "CUDA_VISIBLE_DEVICES"),
        (86, RuntimeError("Failed to find CUDA headers."), "headers). Run pip install"),
    ],
)
def test_a_card_that_cannot_load_a_kernel(cli, install, architecture, error, phrase):
    install(Device(architecture)).RawModule = raising(error)
    assert_unusable(cli, phrase)


@pytest.mark.parametrize(
    ("error", "phrase"),
    [
        (CompileException("line 1"), "does not compile"),
        (PermissionError(13, "no"), "CUPY_CACHE_DIR"),
    ],
)
def test_a_kernel_that_cannot_be_built(cli, install, monkeypatch, error, phrase):
    install(Device())
    monkeypatch.setattr("gpu.shim.kernels.RawModule.get_function", raising(error))
    assert_unusable(cli, phrase)


def test_a_card_that_gets_the_test_run_wrong(cli, install):
    install(Device(), edit=lambda code: code.replace("PHILOX_ROUNDS = 10", "PHILOX_ROUNDS = 9"))
    assert_unusable(cli, "wrong results", "please report")
