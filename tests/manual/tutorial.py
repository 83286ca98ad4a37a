"""A reader who follows the tutorial to the letter."""

import contextlib
import io
import re
import runpy
import shlex
from pathlib import Path

from tests.tools import shell
from xacta.cli import main

PAGE = Path(__file__).parents[2] / "docs" / "tutorial.md"
STEP = re.compile(
    r"(?P<verb>Save this as|Add this to) `(?P<file>\S+)`:\n\n```\w+\n(?P<text>.*?)```|^    (?P<command>[^\n]+)",
    re.DOTALL | re.MULTILINE,
)


def follow(page):
    """Write the page's files and run its commands in the current folder. Returns the output and the script's names."""
    steps, names = list(STEP.finditer(page)), {}
    assert sum(bool(step["file"]) for step in steps) == len(re.findall(r"```(?!text)\w", page)), "a block has no file"
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        for step in steps:
            if step["file"]:
                with Path(step["file"]).open("w" if step["verb"] == "Save this as" else "a", encoding="utf-8") as file:
                    file.write(step["text"])
                continue
            match shlex.split(step["command"]):
                case ["pip", *_]:
                    pass
                case ["python", script]:
                    names = runpy.run_path(script, run_name="__main__")
                case ["xacta", *arguments]:
                    try:
                        main(arguments)
                    except SystemExit as ended:
                        if ended.code:
                            raise
                case command:
                    print(shell(".", *command))
    return printed.getvalue(), names
