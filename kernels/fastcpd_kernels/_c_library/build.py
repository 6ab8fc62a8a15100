"""Writes the header and the two libraries, with the system's C compiler."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

_SOURCES = Path(__file__).parent
HEADER, STATIC, SHARED = "fastcpd.h", "libfastcpd.a", "libfastcpd.so"


def _tool(variable: str, usual: str, what: str) -> list[str]:
    command = shlex.split(os.environ.get(variable, "")) or [usual]
    if shutil.which(command[0]) is None:
        raise ValueError(
            f"the C library needs {what}, and {command[0]!r} was not found; install one, or set "
            f"{variable} to its path"
        )
    return command


def _run(folder: Path, *command: str | Path) -> None:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise ValueError(
            f"{command[0]} failed to build the C library: {done.stderr.strip()[-2000:]}"
        )


def build(folder: Path, native: bool) -> list[Path]:
    """Returns the files. Those from before stay until all the new ones are ready."""
    compiler, archiver = _tool("CC", "cc", "a C compiler"), _tool("AR", "ar", "an archiver")
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".fastcpd-", dir=folder) as name:
        from .objects import object_code

        work, objects = Path(name), ("interface.o", "memory.o", "kernels.o")
        flags = "-std=c11", "-O2", "-fPIC", "-fvisibility=hidden"
        _run(work, *compiler, *flags, "-c", _SOURCES / "interface.c", _SOURCES / "memory.c")
        (work / "kernels.o").write_bytes(object_code(native))
        # If Numba's code needs more than we supply, it is better to fail here than in a program.
        strict = ("-Wl,--no-undefined", f"-Wl,-soname,{SHARED}") if sys.platform == "linux" else ()
        _run(work, *compiler, "-shared", "-o", SHARED, *objects, *strict, "-lm")
        _run(work, *archiver, "rcs", STATIC, *objects)
        shutil.copyfile(_SOURCES / HEADER, work / HEADER)
        return [(work / file).replace(folder / file) for file in (HEADER, STATIC, SHARED)]
