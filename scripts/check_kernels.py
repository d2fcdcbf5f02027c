"""Compile every GPU kernel with NVRTC, as CuPy would on a card, and print what each one uses.

Needs CuPy and NVRTC, but no driver and no card. Fails on any warning, spill or stack frame.
"""

import argparse
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from typing import NamedTuple

from gpusim.engine.backends.gpu.source import OPTIONS, VARIANTS, source
from gpusim.resources import usable_cores

ARCHITECTURES = (75, 80, 86, 89, 90, 120)
# What cupy.cuda.compiler adds to a RawModule's options, beside include paths.
CUPY_OPTIONS = ("-ftz=true", "--device-as-default-execution-space")


class Usage(NamedTuple):
    registers: int
    shared_bytes: int  # Static. The state and a team's tables are sized at launch.
    local_bytes: int  # Stack frame and spills.


class Report(NamedTuple):
    usage: dict[str, Usage]  # By kernel.
    faults: list[str]


def _total(pattern: str, text: str) -> int:
    return sum(map(int, re.findall(pattern, text)))


def read_log(log: str) -> Report:
    _, *parts = re.split(r"Compiling entry function '(\w+)'", log)
    usage = {
        name: Usage(
            _total(r"Used (\d+) registers", text),
            _total(r"(\d+) bytes smem", text),
            _total(r"(\d+) bytes (?:stack frame|spill)", text),
        )
        for name, text in zip(parts[::2], parts[1::2], strict=True)
    }
    faults = [line for line in log.splitlines() if re.search(r"warning|error", line, re.I)]
    faults += [f"{name} uses local memory" for name, used in usage.items() if used.local_bytes]
    return Report(usage, faults if usage or faults else ["ptxas reported no kernel"])


def compile_for(text: str, architecture: int) -> Report:
    nvrtc = import_module("cupy.cuda").nvrtc
    options = [*OPTIONS, *CUPY_OPTIONS, f"-arch=sm_{architecture}", "--ptxas-options=-v"]
    if nvrtc.getVersion() >= (12, 9):
        options.append("--no-cache")  # With a driver present, a cached result has no log.
    program = nvrtc.createProgram(text, "gpusim.cu", (), ())
    try:
        nvrtc.compileProgram(program, options)
        return read_log(nvrtc.getProgramLog(program))
    except nvrtc.NVRTCError as error:
        return Report({}, [f"{error}\n{nvrtc.getProgramLog(program)}"])
    finally:
        nvrtc.destroyProgram(program)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arch", type=int, nargs="+", default=ARCHITECTURES, metavar="SM")
    architectures = parser.parse_args().arch
    try:
        major, minor = import_module("cupy.cuda").nvrtc.getVersion()
    except (ImportError, RuntimeError, OSError) as error:
        sys.exit(f"{error}\nInstall gpusim with its cuda12 or cuda13 extra.")

    cases = [(variant, sm) for variant in VARIANTS for sm in architectures]
    with ProcessPoolExecutor(usable_cores()) as pool:
        done = pool.map(compile_for, [source(case[0]) for case in cases], [sm for _, sm in cases])
        reports = dict(zip(cases, done, strict=True))

    print(
        f"NVRTC {major}.{minor}: registers, then the most bytes of static shared and local memory"
    )
    print(f"{'kernel':22}", *(f"{f'sm_{sm}':>6}" for sm in architectures), "shared  local")
    for variant in VARIANTS:
        found = [reports[variant, sm].usage for sm in architectures]
        for kernel in sorted(set(found[0]).intersection(*found)):
            registers, shared, local = zip(*(usage[kernel] for usage in found), strict=True)
            numbers = (f"{number:6}" for number in (*registers, max(shared), max(local)))
            print(f"{variant.name if kernel == 'advance' else kernel:22}", *numbers)
    for (variant, sm), report in reports.items():
        for fault in report.faults:
            print(f"{variant.name} on sm_{sm}: {fault}", file=sys.stderr)
    failed = sum(bool(report.faults) for report in reports.values())
    print(f"{len(reports) - failed} passed, {failed} failed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
