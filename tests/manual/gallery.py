"""The examples of the gallery, each of which draws a picture of its own name."""

import runpy
from pathlib import Path

import nbformat

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
GALLERY = [
    "drones.py",
    "mobile_bases.py",
    "haptic_wall.py",
    "finger.ipynb",
    "cable_failure.py",
    "crane.py",
    "debug_solver.py",
]


def run_example(name):
    """Run a script, or a notebook's cells in order, in the current folder. Returns the names that it defines."""
    if name.endswith(".py"):
        return runpy.run_path(str(EXAMPLES / name), run_name="__main__")
    names = {}
    for cell in nbformat.read(EXAMPLES / name, as_version=4).cells:
        if cell.cell_type == "code":
            exec(compile(cell.source, f"{name}, {cell.id}", "exec"), names)
    return names
