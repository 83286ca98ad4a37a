"""Put measured tables into the manual."""

import os
import platform
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def table(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (heads, ["---"] * len(heads), *rows))


def renew(page: Path, parts: Mapping[str, str]) -> None:
    """Put each part between `<!-- name -->` and `<!-- /name -->`."""
    text = page.read_text(encoding="utf-8")
    for name, part in parts.items():
        before, start, rest = text.partition(f"<!-- {name} -->")
        _, end, after = rest.partition(f"<!-- /{name} -->")
        if not (start and end):
            raise ValueError(f"{page} lacks the markers <!-- {name} --> and <!-- /{name} -->")
        text = f"{before}{start}\n{part}\n{end}{after}"
    draft = page.with_suffix(".draft")
    draft.write_text(text, encoding="utf-8")
    draft.replace(page)


def report(page: str, **parts: str) -> None:
    """Print the parts. With --docs on the command line, put them into that page of the manual too."""
    print("\n\n".join(parts.values()))
    if "--docs" in sys.argv:
        renew(DOCS / page, parts)


def hardware() -> str:
    listing = Path("/proc/cpuinfo")
    facts = listing.read_text() if listing.exists() else ""
    model = re.search(r"model name\s*:\s*(.+)", facts)
    processor = model[1] if model else platform.processor() or platform.machine()
    simd = next((f" ({name})" for flag, name in (("avx512f", "AVX-512"), ("avx2", "AVX2")) if flag in facts), "")
    software = f"Python {platform.python_version()}, xacta {version('xacta')}, CasADi {version('casadi')}"
    return f"{processor}{simd} with {os.cpu_count()} cores, {platform.system()}, {software}"
