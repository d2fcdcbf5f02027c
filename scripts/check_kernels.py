"""Compile GPU kernels with NVRTC, as CuPy would on a card, and print what each family uses.

Needs CuPy, NVRTC and nvdisasm (pip install nvidia-cuda-nvdisasm), but no driver and no card. Fails
on any warning, spill or stack frame, and where the estimates' counts of instructions have drifted.
"""

import argparse
import heapq
import random
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import NamedTuple

from gpusim.engine.backends.gpu.estimates import STEP_INSTRUCTIONS
from gpusim.engine.backends.gpu.source import OPTIONS, SUPPORT, Variant, source
from gpusim.resources import usable_cores

ARCHITECTURES = (75, 80, 86, 89, 90, 120)
COUNTED_ON, DRIFT = 80, 0.15
# What cupy.cuda.compiler adds to a RawModule's options, beside include paths.
CUPY_OPTIONS = ("-ftz=true", "--device-as-default-execution-space")
# One of each family. The first four are typical, and the others vary the remaining constants.
SAMPLE = (
    Variant("solo", 1, True, False, 128),
    Variant("solo", 4, True, True, 128),
    Variant("team", 1, True, False, 128),
    Variant("team", 128, True, True, 256),
    Variant("team", 8, False, False, 512, False, 1),
    Variant("team", 32, True, True, 32, False, 2),
    Variant("team", 16, False, True, 64, True, 3),
    Variant("team", 64, True, True, 512, False, 3),
    Variant("team", 64, False, True, 32, True, 1),
    Variant("team", 512, False, True, 512, False, 2),
    SUPPORT,
)
_PHILOX = re.compile(r"IMAD.*(-0x2daee0ad|0xd2511f53)")


class Usage(NamedTuple):
    registers: int
    local_bytes: int  # Stack frame and spills.


class Report(NamedTuple):
    usage: dict[str, Usage]  # By kernel.
    faults: list[str]
    binary: bytes = b""


def every_variant() -> Iterator[Variant]:
    flags, rows = (False, True), list(product((False, True), range(4)))
    for shift, in_shared, levels, threads, row in product(
        range(10), flags, flags, (32, 64, 128, 256, 512), rows
    ):
        if shift <= 3 and in_shared and threads <= 256:
            yield Variant("solo", 1 << shift, in_shared, levels, threads, *row)
        if levels or shift <= 5:
            yield Variant("team", 1 << shift, in_shared, levels, threads, *row)


def _total(pattern: str, text: str) -> int:
    return sum(map(int, re.findall(pattern, text)))


def read_log(log: str) -> Report:
    _, *parts = re.split(r"Compiling entry function '(\w+)'", log)
    usage = {
        name: Usage(
            _total(r"Used (\d+) registers", text),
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
        binary = nvrtc.getCUBIN(program) + b"\0"  # CuPy drops the last byte.
        return read_log(nvrtc.getProgramLog(program))._replace(binary=binary)
    except nvrtc.NVRTCError as error:
        return Report({}, [f"{error}\n{nvrtc.getProgramLog(program)}"])
    finally:
        nvrtc.destroyProgram(program)


def find_disassembler() -> str | None:
    packages = find_spec("nvidia")
    folders = packages.submodule_search_locations or () if packages else ()
    found = (str(path) for folder in folders for path in Path(folder).glob("*/bin/nvdisasm*"))
    return next(found, None) or shutil.which("nvdisasm")


class Listing:
    """A kernel's machine code, as nvdisasm prints it."""

    def __init__(self, text: str) -> None:
        self.code: list[str] = []
        self._labels: dict[str, int] = {}
        for label, instruction in re.findall(r"^(\S+):|/\*[0-9a-f]+\*/\s+(.*);", text, re.M):
            if label:
                self._labels[label] = len(self.code)
            else:
                self.code.append(instruction)

    def _after(self, at: int) -> list[int]:
        jump = re.search(r"\b(?:BRA|CALL)\S* (.*)`\((\S+)\)", self.code[at])
        targets = [self._labels[jump[2]]] if jump else []
        leaves = not jump[1].strip() if jump else re.match(r"EXIT|RET", self.code[at])
        goes_on = self.code[at].startswith("@") or not leaves
        return targets + [at + 1] * (goes_on and at + 1 < len(self.code))

    def shortest(self, start: int, is_end: Callable[[int], bool]) -> list[str]:
        """The instructions on the shortest way on from `start`, up to and with an end."""
        queue, before = [(1, at, start) for at in self._after(start)], dict[int, int]()
        while queue:
            length, at, previous = heapq.heappop(queue)
            if at in before:
                continue
            before[at] = previous
            if is_end(at):
                way = [at]
                while (at := before[at]) != start:
                    way.append(at)
                return [self.code[at] for at in reversed(way)]
            for following in self._after(at):
                heapq.heappush(queue, (length + 1, following, at))
        return []

    def step_instructions(self, kernel: str) -> float:
        """For four common steps: once round solo's loop, or a team's drawing up to its barrier."""
        draws = [at for at, line in enumerate(self.code) if _PHILOX.search(line)]
        if kernel == "team":
            return len(self.shortest(draws[0], lambda at: "BAR.SYNC" in self.code[at])) / 4
        loops = (self.shortest(at, at.__eq__) for at in draws)
        return min(len(way) for way in loops if sum("STS" in line for line in way) >= 4) / 4


def disassemble(disassembler: str, binary: bytes) -> Listing:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "kernel.cubin")).write_bytes(binary)
        return Listing(subprocess.check_output([disassembler, "-c", path], text=True))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arch", type=int, nargs="+", default=ARCHITECTURES, metavar="SM")
    parser.add_argument("--more", type=int, default=0, help="further variants, drawn with seed 1")
    arguments = parser.parse_args()
    try:
        major, minor = import_module("cupy.cuda").nvrtc.getVersion()
    except (ImportError, RuntimeError, OSError) as error:
        sys.exit(f"{error}\nInstall gpusim with its cuda12 or cuda13 extra.")

    others, architectures = list(every_variant()), arguments.arch
    others = random.Random(1).sample(others, min(arguments.more, len(others)))
    cases = [*product(SAMPLE, architectures)]
    cases += [(it, architectures[turn % len(architectures)]) for turn, it in enumerate(others)]
    with ProcessPoolExecutor(usable_cores()) as pool:
        done = pool.map(compile_for, [source(case[0]) for case in cases], [sm for _, sm in cases])
        reports = dict(zip(cases, done, strict=True))

    disassembler = find_disassembler()
    print(f"NVRTC {major}.{minor}: registers, and instructions for each step on sm_{COUNTED_ON}\n")
    print("| kernel |", *(f"sm_{sm} |" for sm in architectures), "instructions |")
    print("|---" * (len(architectures) + 2) + "|")
    for variant in SAMPLE:
        usages = (reports[variant, sm].usage.values() for sm in architectures)
        registers = (max((used.registers for used in each), default=0) for each in usages)
        counted, report = "", reports.get((variant, COUNTED_ON))
        if disassembler and report and report.binary and variant != SUPPORT:
            count = disassemble(disassembler, report.binary).step_instructions(variant.kernel)
            counted, assumed = f"{count:.0f}", STEP_INSTRUCTIONS[variant.kernel, variant.levels]
            if variant in SAMPLE[:4] and abs(count / assumed - 1) > DRIFT:
                report.faults.append(f"{count:.0f} instructions, and estimates.py has {assumed}")
        print(f"| {variant.family} |", *(f"{most} |" for most in registers), f"{counted} |")
    if not disassembler:
        print("\nTo count instructions, pip install nvidia-cuda-nvdisasm.")
    for (variant, sm), report in reports.items():
        for fault in report.faults:
            print(f"{variant} on sm_{sm}: {fault}", file=sys.stderr)
    failed = sum(bool(report.faults) for report in reports.values())
    print(f"\n{len(reports) - failed} passed, {failed} failed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
