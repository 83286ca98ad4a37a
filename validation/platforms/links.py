"""For the platforms that nothing here can run, show at least that zig compiles and links the libraries."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

from validation.platforms import Failure
from validation.platforms.cases import cases
from xacta.backends.newton.backend import Newton
from xacta.codegen import STEP_FLAGS, source
from xacta.codegen.compiler import flags_for
from xacta.codegen.toolchains import CompilerError, Zig, zig_program

TARGETS = {  # what the header of such a library holds, and the flags that choose it
    "macOS on Apple silicon": (bytes.fromhex("cffaedfe0c000001"), ("-target", "aarch64-macos")),
    "macOS on Intel": (bytes.fromhex("cffaedfe07000001"), ("-target", "x86_64-macos")),
    "Windows on ARM": (b"PE\0\0\x64\xaa", ()),
}


def check(folder: Path) -> Iterator[str]:
    if (zig := zig_program()) is None:
        raise Failure("install the extra `compiler`")
    _, distributor, _ = next(cases())
    assert isinstance(distributor._engine.backend, Newton)
    program = distributor._engine.backend.kernel.program
    step = source.step_source(program, distributor.robot, {})
    libraries = (source.host_source(program), ()), (source.lanes_source(program), ()), (step, STEP_FLAGS)
    for name, (signature, target) in TARGETS.items():
        compiler = Zig((zig,), for_windows=name.startswith("Windows"))
        for text, flags in libraries:
            with (
                tempfile.TemporaryDirectory(dir=folder) as scratch,
                mock.patch("sysconfig.get_platform", return_value="win-arm64"),
            ):
                try:
                    built = compiler.build(text, Path(scratch), flags_for(text, [*flags, *target]))
                except CompilerError as error:
                    raise Failure(f"{name}: {error}") from None
                if signature not in built.read_bytes()[:512]:
                    raise Failure(f"the library is not one for {name}")
        yield f"the three libraries link for {name}"
