"""python -m validation.platforms [windows] [aarch64] [links] [no-compiler] [lowest] [newest]

It runs all unless some are named, on Debian for x86-64.
What it downloads and builds stays in out/platforms, which is safe to delete.
"""

import sys

from validation.platforms import ROOT, Failure, aarch64, installs, links, windows

CHECKS = {
    "windows": windows.check,
    "aarch64": aarch64.check,
    "links": links.check,
    "no-compiler": installs.check_no_compiler,
    "lowest": installs.check_lowest_versions,
    "newest": installs.check_newest_python,
}


def main(names: list[str]) -> int:
    if set(names) - CHECKS.keys():
        sys.exit(__doc__)
    passed = True
    for name in names or CHECKS:
        folder = ROOT / "out" / "platforms" / name
        folder.mkdir(parents=True, exist_ok=True)
        try:
            for line in CHECKS[name](folder):
                print(f"{name}: {line}", flush=True)
        except Failure as failure:
            print(f"{name}: FAILED: {failure}", flush=True)
            passed = False
    return not passed


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
