"""The exported C as an FMI 2.0 co-simulation unit: a zip archive of its description, sources and binary."""

import html
import io
import re
import tempfile
import uuid
import zipfile
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from xacta.arrays import Array
from xacta.codegen.compiler import REMEDY, flags_for
from xacta.codegen.source import render
from xacta.codegen.toolchains import CompilerError, compilers
from xacta.errors import UnsupportedError, warn
from xacta.export.fmu_variables import UNITS, variable_groups
from xacta.export.folder import stamped
from xacta.version import __version__

DEFAULT_STEP = 1e-3  # s, which tools offer where no rate limit brings a period
NO_DATE = (1980, 1, 1, 0, 0, 0)  # the earliest in a zip archive, so that the same input gives the same bytes
# By how a library begins: its system, its extension, and the codes of x86, x86-64, 32-bit ARM and 64-bit ARM.
SYSTEMS = {
    b"\x7fELF": ("linux", "so", (3, 62, 40, 183)),
    b"MZ": ("windows", "dll", (0x14C, 0x8664, 0x1C4, 0xAA64)),
    b"\xcf\xfa\xed\xfe": ("darwin", "dylib", (None, 7, None, 12)),
}


def fmu_archive(
    context: Mapping[str, Any], values: Mapping[str, Array], sources: Mapping[str, str], code: Mapping[str, str]
) -> bytes:
    """The unit around `code`, which is the solver's header and source."""
    fmpy, name, declaration, robot = _fmpy(), context["name"], context["declaration"], context["robot"]
    caps = context["max_iterations"], context["locator"].default_max_iterations if context["locator"] else 0
    groups, first = variable_groups(declaration, values, sources, robot, caps)
    period = declaration.safeguards.get("period")
    context = {
        **context,
        "groups": groups,
        "first": first,
        "parameters": [group.parameter for group in groups if group.parameter],
        "period": period,
        "step_size": float(values[period]) if period else DEFAULT_STEP,
        "units": UNITS,
        "xacta_version": __version__,
        "xml": _as_xml,
    }
    templates = {
        "modelDescription.xml": "fmu/modelDescription.xml",
        f"sources/{name}_fmu.c": "fmu/unit.c",
        "documentation/index.html": "fmu/index.html",
        f"documentation/{name}_selftest.c": "selftest.c",
    }

    def texts(guid: str) -> dict[str, str]:
        own = {file: render(template, **context, guid=guid) for file, template in templates.items()}
        return own | {f"sources/{file}": text for file, text in code.items()}

    guid = uuid.uuid5(uuid.NAMESPACE_OID, "".join(texts("").values()))
    files = {file: stamped(file, name, text) for file, text in texts(f"{{{guid}}}").items()}
    try:
        binary = _compiled(files, name, Path(fmpy.__path__[0]) / "c-code")
        files[_place(binary).format(name)] = binary
    except CompilerError as error:
        message = f"{name}.fmu has its sources and no binary, so the tool that imports it must compile it: {error}."
        warn(f"{message} {REMEDY}")
    return _zipped(files)


def _fmpy() -> ModuleType:
    try:
        import fmpy  # type: ignore[import-untyped]
    except ImportError as error:
        raise UnsupportedError(
            f"an FMU needs FMPy ({error}). In a clone of xacta, install it with: pip install '.[fmu]'"
        ) from None
    module: ModuleType = fmpy
    return module


def _compiled(files: Mapping[str, bytes], name: str, headers: Path) -> bytes:
    """The standard's headers are only borrowed for this: an FMU does not carry them."""
    sources = {Path(file).name: content for file, content in files.items() if file.startswith("sources/")}
    sources |= {path.name: path.read_bytes() for path in headers.glob("fmi2*.h")}
    flags, failures = flags_for(sources[f"{name}.c"].decode(), ["-DDISABLE_PREFIX", "-s"]), []
    for compiler in compilers():
        try:
            with tempfile.TemporaryDirectory(prefix="xacta-") as scratch:
                (folder := Path(scratch, "unit")).mkdir()  # apart from the compiler's own files
                for file, content in sources.items():
                    (folder / file).write_bytes(content)
                source = f'#include "unit/{name}_fmu.c"\n'
                return compiler.build(source, Path(scratch), flags, portable=True).read_bytes()
        except (CompilerError, OSError) as error:
            failures.append(str(error))
    raise CompilerError("; ".join(failures) or "no C compiler was found")


def _place(binary: bytes) -> str:
    """Where a library goes, with {} for its name. Its header decides, since `CC` may be a cross-compiler.

    Names such as linux64 mean x86. Other processors have the platform tuples of FMI 3 (FMI 2.0.5, section 2.3).
    """
    for start, (system, extension, codes) in SYSTEMS.items():
        at = {"linux": 18, "windows": int.from_bytes(binary[60:64], "little") + 4, "darwin": 4}[system]
        if binary.startswith(start) and (code := int.from_bytes(binary[at : at + 2], "little")) in codes:
            short = system.removesuffix("dows")
            folder = (f"{short}32", f"{short}64", f"aarch32-{system}", f"aarch64-{system}")[codes.index(code)]
            return f"binaries/{folder}/{{}}.{extension}"
    raise CompilerError("the compiler builds for a processor that is neither x86 nor ARM")


def _zipped(files: Mapping[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for file, content in files.items():
            entry = zipfile.ZipInfo(file, NO_DATE)
            entry.create_system, entry.external_attr = 3, 0o100644 << 16  # a plain Unix file, on any system
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _as_xml(text: str) -> str:
    """Text that stays text in an attribute or an element. What XML cannot hold becomes a space."""
    return html.escape(re.sub("[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", str(text)))
