"""Every public name is explained, and the manual builds into a site whose reference has them all."""

import inspect
import pkgutil
import re
import shutil
import subprocess
import sys
from enum import Enum
from functools import cached_property
from pathlib import Path

import pytest

import xacta
from tests.tools import LONGEST
from xacta.options import REQUIRED, Configurable

ROOT = Path(__file__).parents[2]
LISTED = {
    path: pkgutil.resolve_name(path)
    for path in re.findall(r"^::: (\S+)", (ROOT / "docs/reference.md").read_text(encoding="utf-8"), re.MULTILINE)
}
PUBLIC = {f"xacta.{name}": getattr(xacta, name) for name in xacta.__all__} | LISTED
RETURNED = ("Report", "Comparison", "Tuning", "Workspace", "Slice", "Metrics", "Samples", "Sensitivity", "Simulation")


def members(kind):
    """The public methods and properties that a class has from xacta, each with the class that defines it."""
    found = {}
    for owner in reversed(kind.__mro__ if isinstance(kind, type) else ()):
        for name, value in vars(owner).items():
            is_code = inspect.isfunction(value) or isinstance(
                value, property | cached_property | classmethod | staticmethod
            )
            if is_code and owner.__module__.startswith("xacta") and not name.startswith("_"):
                found[name] = owner
    return found


def arguments(item):
    """Those that a docstring must explain. Options explain themselves, and a constructor may explain its own."""
    if isinstance(item, type):
        own = {"__init__", "__new__"} & vars(item).keys() and not issubclass(item, Configurable | Enum)
        return list(inspect.signature(item).parameters) if own else []
    return [name for name in inspect.signature(item).parameters if name != "self"] if callable(item) else []


def fault(item, docstring):
    """An argument is mentioned if it heads an entry, as in `name: …`, or stands in backticks."""
    if not docstring:
        return "has no docstring"
    mentioned = re.findall(r"^\s*\**(\w+)(?: \(.*\))?:", docstring, re.MULTILINE)
    mentioned += re.findall(r"\w+", " ".join(re.findall(r"`([^`]*)`", docstring)))
    missing = [name for name in arguments(item) if name not in mentioned]
    return f"does not mention {', '.join(missing)}" if missing else None


def faults_by_file():
    """A method with no docstring has that of the method which it overrides."""
    found = {}
    for item in PUBLIC.values():
        constructor = vars(item).get("__init__") if isinstance(item, type) else None
        docstring = item.__doc__ and f"{item.__doc__}\n{constructor and constructor.__doc__}"
        checked = [(item, item.__name__, fault(item, docstring))]
        for name in members(item):
            owners = [owner for owner in item.__mro__ if name in vars(owner)]
            owner = next((owner for owner in owners if getattr(owner, name).__doc__), owners[-1])
            member = getattr(owner, name)
            checked.append((owner, f"{owner.__name__}.{name}", fault(member, member.__doc__)))
        for owner, label, problem in checked:
            found.setdefault(owner.__module__, set()).update([f"{label} {problem}"] if problem else [])
    return found


FAULTS = faults_by_file()


def test_a_poor_docstring_is_noticed():
    assert fault(lambda t: None, None) == "has no docstring"
    assert (
        fault(lambda t, w, rate, **more: None, "At the rate of `w`.\n\nArgs:\n  **more: t")
        == "does not mention t, rate"
    )


@pytest.mark.parametrize("module", sorted(FAULTS))
def test_docstrings_mention_every_argument(module):
    assert not FAULTS[module], "\n".join(sorted(FAULTS[module]))


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The folder of a strict build, with one more page that mkdocs.yml does not know."""
    folder = tmp_path_factory.mktemp("manual")
    shutil.copytree(ROOT / "docs", folder / "docs")
    shutil.copy(ROOT / "mkdocs.yml", folder)
    for path in ROOT.iterdir():
        if path.name not in ("docs", "mkdocs.yml", "out"):
            (folder / path.name).symlink_to(path)
    (folder / "docs/newcomer.md").write_text("# Newcomer\n\n[Home](../README.md), [licence](../LICENSE), `[a](b)`\n")
    done = subprocess.run(
        [sys.executable, "-m", "mkdocs", "build"], cwd=folder, capture_output=True, text=True, timeout=LONGEST
    )
    assert done.returncode == 0, done.stderr
    return folder / "out/site"


@pytest.fixture(scope="module")
def site(built):
    """The text of each page, by its path without the suffix."""
    pages = built.rglob("*.html")
    return {page.relative_to(built).with_suffix("").as_posix(): page.read_text(encoding="utf-8") for page in pages}


@pytest.mark.slow
def test_every_public_name_and_member_is_in_the_reference(site):
    anchors = set(re.findall(r'<h\d id="([^"]+)"', site["reference"]))
    assert set(RETURNED) <= {item.__name__ for item in LISTED.values()}
    missing = {path for path in PUBLIC if path not in anchors}
    for path, item in PUBLIC.items():
        for name, owner in members(item).items():
            places = [each for each, base in LISTED.items() if base in item.__mro__]
            explained = any(
                getattr(vars(base).get(name), "__doc__", None) for base in item.__mro__ if name in vars(base)
            )
            if explained and not any(f"{place}.{name}" in anchors for place in places):
                missing.add(f"{path}.{name}, from {owner.__name__}")
    assert not missing


@pytest.mark.slow
def test_every_option_is_in_the_reference_with_its_meaning_and_default(site):
    sections = dict(re.findall(r'<h3 id="([^"]+)"(.*?)(?=<h3 |\Z)', site["reference"], re.DOTALL))
    for path, kind in PUBLIC.items():
        for name, option in getattr(kind, "options", {}).items():
            row = re.search(rf"<td><code>{name}</code></td>\s*<td>(.+)</td>\s*<td>(.+)</td>", sections[path])
            assert row, f"{path}: {name}"
            assert row[2] == ("required" if option.default is REQUIRED else f"<code>{option.default!r}</code>")


@pytest.mark.slow
def test_the_readme_is_the_home_page_and_a_new_page_joins_the_menu(site):
    assert '<h1 id="xacta">' in site["index"]
    assert 'href="newcomer.html"' in site["index"]
    assert (
        '<a href="index.html">Home</a>, <a href="project/LICENSE.txt">licence</a>, <code>[a](b)</code>'
        in site["newcomer"]
    )


def test_the_menu_lists_every_page_once():
    listed = re.findall(r"^ +- (?:.+: )?(\S+\.md)$", (ROOT / "mkdocs.yml").read_text(encoding="utf-8"), re.MULTILINE)
    pages = [page.relative_to(ROOT / "docs").as_posix() for page in (ROOT / "docs").rglob("*.md")]
    assert sorted(listed) == sorted([*pages, "index.md", "changelog.md", "contributing.md"])


@pytest.mark.slow
def test_a_page_in_a_group_is_not_listed_again(site):
    menu = re.findall(r'<a href="([^"#]+)\.html" class="md-nav__link', site["newcomer"])
    assert sorted(menu) == sorted(site.keys() - {"404"})


@pytest.mark.slow
def test_the_gallery_and_its_notebook_are_in_the_site(built, site):
    assert '<a href="examples/index.html">gallery</a>' in site["index"]
    assert '<a href="contributing.html">contributing</a>' in site["index"]
    targets = re.findall(r'(?:href|src)="(?!https?:)([^"#]+)', site["examples/index"])
    assert any(target.endswith(".ipynb") for target in targets)
    assert [target for target in targets if not (built / "examples" / target).exists()] == []


@pytest.mark.slow
def test_the_site_loads_nothing_from_the_network(site):
    for name, page in site.items():
        assert not re.findall(r'<(?:script|link|img)\b[^>]*(?:src|href)="(?:https?:)?//[^"]*', page), name
