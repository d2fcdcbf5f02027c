"""Compile and link the core for macOS and Windows with Zig's clang, and check what it exports.

Zig would spend minutes building each system's C++ runtime. So the linker is asked what the core
lacks; all of that must belong to the runtime, and is then given empty stand-ins. Nothing is run.
"""

import re
import subprocess
import sys
import tempfile
from importlib.resources import files
from pathlib import Path

import lief

SOURCES = sorted((Path(__file__).parents[1] / "kernels/cpu").glob("*.cpp"))
BUILDS = {
    "macOS, ARM": "-target aarch64-macos",
    "Windows, x86-64 with AVX2": "-target x86_64-windows-gnu -mavx2 -mbmi2 -mpopcnt",
}
FLAGS = "-std=c++17 -w -O0 -g0 -fno-sanitize=all -fno-stack-protector -fvisibility=hidden"
# As with MSVC, only what is declared for export is exported.
WINDOWS_LINK = (
    "-lldmingw -dll -noentry -nodefaultlib -exclude-all-symbols -demangle:no -errorlimit:0"
)
STAND_IN = 'asm(".globl {0}\\n.p2align 3\\n{0}: nop");\n'
# Mangled names in std, operators new and delete, and what the compiler itself calls.
CXX_RUNTIME = re.compile(
    r"_Z(T[ISV])?N?K?(St|10__cxxabiv1)|_Z(nw|na|dl|da)|__cxa_|__gxx_|_Unwind_|__cpu_|___chkstk_ms"
)


def zig(*arguments: object, check: bool = True) -> str:
    command = [sys.executable, "-m", "ziglang", *map(str, arguments)]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if check and done.returncode:
        sys.exit(f"{' '.join(command)}\n{done.stdout}")
    return done.stdout


def windows_c_runtime() -> set[str]:
    """Its exports, from Zig's lists of them. For macOS, Zig links against such a list itself."""
    lists = Path(str(files("ziglang"))).glob("lib/libc/mingw/lib-common/api-ms-win-crt-*.def*")
    return {
        name for path in lists for name in re.findall(r"(?m)^(?:F\w+\()?(\w+)", path.read_text())
    }


def exports_of_build(target: list[str], folder: Path) -> set[str]:
    windows = "windows" in target[1]
    core, prefix = (folder / "core.dll", "") if windows else (folder / "core.dylib", "_")

    def compiled(source: Path) -> Path:
        made = folder / f"{source.stem}.o"
        zig("c++", *target, *FLAGS.split(), "-c", source, "-o", made)
        return made

    def link(*objects: Path, check: bool = True) -> str:
        if not windows:
            return zig("cc", *target, "-O1", "-shared", *objects, "-o", core, check=check)
        return zig("lld-link", *WINDOWS_LINK.split(), f"-out:{core}", *objects, check=check)

    objects = [compiled(source) for source in SOURCES]
    lacking = re.findall(rf"undefined symbol: {prefix}(\S+)", link(*objects, check=False))
    c_runtime = windows_c_runtime() if windows else set()
    runtime = [prefix + name for name in lacking if name in c_runtime or CXX_RUNTIME.match(name)]
    stand_ins = folder / "stand_ins.cpp"
    stand_ins.write_text("".join(STAND_IN.format(name) for name in runtime))
    link(*objects, compiled(stand_ins))
    library = lief.parse(core)
    assert library is not None
    return {str(function.name).removeprefix(prefix) for function in library.exported_functions}


def main() -> None:
    lief.logging.disable()
    text = "".join(source.read_text() for source in SOURCES)
    exports = set(re.findall(r"\b(gpusim_\w+)\(", text))
    if not exports:
        sys.exit("No source in kernels/cpu declares an export.")
    for name, target in BUILDS.items():
        with tempfile.TemporaryDirectory() as folder:
            if missing := exports - exports_of_build(target.split(), Path(folder)):
                sys.exit(f"{name}: the core does not export {', '.join(sorted(missing))}.")
        print(f"{name}: {len(SOURCES)} sources link, and export {len(exports)} functions.")


if __name__ == "__main__":
    main()
