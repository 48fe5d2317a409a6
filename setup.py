"""Build the engine: one Cython body, compiled once for each instruction set.

WITHSTAND_BUILD takes a comma-separated list of: mingw, no-openmp, no-vectors, sanitize.
"""

import os
import platform
import sys
import tempfile
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CCompilerError

ENGINE = Path("src/withstand/_engine")
OPTIONS = set(filter(None, os.environ.get("WITHSTAND_BUILD", "").split(",")))
if unknown := OPTIONS - {"mingw", "no-openmp", "no-vectors", "sanitize"}:
    sys.exit(f"WITHSTAND_BUILD has unknown options: {', '.join(sorted(unknown))}")

INSTRUCTION_SETS = {
    "avx2": ["-mavx2", "-mfma"],
    "avx512": ["-mavx2", "-mfma", "-mavx512f", "-mavx512dq"],
}
# So that gcc interleaves several logarithms, which hides their long chains. More than two cause
# spills with the 16 registers of AVX2.
INTERLEAVE = ["-funroll-loops", "-fschedule-insns", "-fsched-pressure"]
TUNING = {
    "avx2": [*INTERLEAVE, "--param=max-unroll-times=2", "--param=max-inline-insns-single=600"],
    "avx512": [
        *(*INTERLEAVE, "--param=max-unroll-times=4"),
        *("--param=max-unrolled-insns=600", "--param=max-average-unrolled-insns=600"),
    ],
}
# MSVC has no vector types. On Windows gcc spills AVX registers to a stack that it has not aligned
# for them, and the program crashes (gcc bug 54412).
AVX_PROBE = """
#if !defined(__x86_64__) || !(defined(__clang__) || (defined(__GNUC__) && !defined(_WIN32)))
#error no AVX kernels with this compiler and target
#endif
"""
OPENMP_PROBE = "#include <omp.h>\nint main(void) { return omp_get_max_threads() < 1; }\n"
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-fno-wrapv"]
CHECKED = "sanitize" in OPTIONS
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
}


class BuildEngine(build_ext):
    """Builds the kernels, and adds the flags, that this compiler turns out to accept."""

    def build_extensions(self):
        if "no-vectors" in OPTIONS or not self.builds(AVX_PROBE, [], []):
            self.extensions = [
                extension
                for extension in self.extensions
                if module_name(extension) not in INSTRUCTION_SETS
            ]
        compile_flags, link_flags = self.openmp_flags()
        if self.compiler.compiler_type == "mingw32":
            # Python's headers learn that Windows is 64-bit only from MSVC.
            compile_flags += ["-DMS_WIN64=", "-DNDEBUG"]
        if self.compiler.compiler_type != "msvc":
            # Never -ffast-math: it drops NaN checks, and can flush subnormals process-wide.
            compile_flags += ["-O3", "-ffp-contract=fast", "-fno-math-errno"]
            compile_flags += ["-O1", "-g", *SANITIZERS] if CHECKED else ["-g0"]
            link_flags += SANITIZERS if CHECKED else []
        for extension in self.extensions:
            extension.sources = translated(extension)
            tuning = TUNING.get(module_name(extension))
            if tuning and self.builds("", ["-Werror", *tuning], []):
                extension.extra_compile_args += tuning
            extension.extra_compile_args += compile_flags
            extension.extra_link_args += link_flags
        self.parallel = self.parallel or os.cpu_count()
        super().build_extensions()

    def openmp_flags(self):
        if self.compiler.compiler_type == "msvc":
            candidates = [(["/openmp"], [])]
        else:
            # All but the first are Apple clang with libomp.
            apple = ["-Xpreprocessor", "-fopenmp"]
            candidates = [(["-fopenmp"], ["-fopenmp"]), (apple, ["-lomp"])]
            candidates += [
                ([*apple, f"-I{keg}/include"], [f"-L{keg}/lib", f"-Wl,-rpath,{keg}/lib", "-lomp"])
                for keg in homebrew_libomp()
            ]
        for flags in [] if "no-openmp" in OPTIONS else candidates:
            if self.builds(OPENMP_PROBE, *flags):
                return flags
        print("warning: building withstand without OpenMP; it will use one thread", file=sys.stderr)
        return [], []

    def builds(self, source, compile_flags, link_flags):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "probe.c")
            path.write_text(source)
            try:
                objects = self.compiler.compile([str(path)], folder, extra_postargs=compile_flags)
                # Linked as the extensions are, so that LDFLAGS counts.
                self.compiler.link_shared_object(
                    objects, str(path.with_suffix(".probe")), extra_postargs=link_flags
                )
            except CCompilerError:
                return False
        return True


def homebrew_libomp():
    """Homebrew keeps libomp off the compiler's search paths."""
    if sys.platform != "darwin":
        return []
    # The linker only warns of a library for the other architecture, so a cross-build gets none.
    target = (os.environ.get("ARCHFLAGS") or f"-arch {platform.machine()}").split()
    if target != ["-arch", platform.machine()]:
        return []
    usual = "/opt/homebrew" if platform.machine() == "arm64" else "/usr/local"
    prefixes = dict.fromkeys(filter(None, [os.environ.get("HOMEBREW_PREFIX"), usual]))
    kegs = [Path(prefix, "opt/libomp") for prefix in prefixes]
    return [keg for keg in kegs if (keg / "include/omp.h").is_file()]


def extension(name, flags=()):
    included = [*Path("csrc").glob("*.h"), *ENGINE.glob("*.pxi")]
    return Extension(
        f"withstand._engine.{name}",
        [(ENGINE / f"{name}.pyx").as_posix()],
        include_dirs=["csrc"],
        depends=sorted(path.as_posix() for path in included),
        define_macros=[("WITHSTAND_NO_VECTORS", "1")] if "no-vectors" in OPTIONS else [],
        extra_compile_args=list(flags),
    )


def module_name(extension):
    return extension.name.rpartition(".")[2]


def translated(extension):
    """The C files that Cython makes of it."""
    folder = "build/checked" if CHECKED else "build/cython"
    return cythonize(extension, build_dir=folder, compiler_directives=DIRECTIVES)[0].sources


# Object files do not record the flags that they were built with.
settings = {"force": True}
if "mingw" in OPTIONS:
    settings["compiler"] = "mingw32"

setup(
    cmdclass={"build_ext": BuildEngine},
    ext_modules=[
        extension("cpu"),
        extension("baseline"),
        *(extension(name, flags) for name, flags in INSTRUCTION_SETS.items()),
    ],
    options={"build_ext": settings},
)
