"""MkDocs hooks that make a site of pages whose links are written for a clone of the project."""

import posixpath
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[2]
FROM_THE_TOP = {"README.md": "index.md", "CHANGELOG.md": "changelog.md", "CONTRIBUTING.md": "contributing.md"}
IMAGES = (".png", ".svg", ".gif", ".jpg")
CODE_OR_LINK = re.compile(r'```.*?```|`[^`\n]*`|(?P<lead>\]\(|\bsrc=")(?![a-z]+:|/)(?P<target>[^\s)#"]+)', re.DOTALL)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the pages from the top of the project, mend all links, and list each page that the menu lacks."""
    sources = {page.src_uri: f"docs/{page.src_uri}" for page in files.documentation_pages()}
    sources |= {name: source for source, name in FROM_THE_TOP.items()}
    for name, source in sources.items():
        text = _relinked(source, name, files, config)
        if page := files.get_file_from_path(name):
            page.content_string = text
        else:
            files.append(File.generated(config, name, content=text))
    menu = config.nav or []
    menu[-1:-1] = sorted(sources.keys() - set(_listed(menu)))
    return files


def _listed(entry: Any) -> Iterator[str]:
    """The pages in a menu, at any depth."""
    if isinstance(entry, str):
        yield entry
    else:
        for each in entry.values() if isinstance(entry, dict) else entry:
            yield from _listed(each)


def _relinked(source: str, name: str, files: Files, config: MkDocsConfig) -> str:
    """The text of `source`, with links that work from the page `name`. A file outside docs/ is copied to the site."""

    def relink(found: re.Match[str]) -> str:
        if not found["target"]:
            return found[0]
        target = posixpath.normpath(posixpath.join(posixpath.dirname(source), found["target"]))
        if target in FROM_THE_TOP:
            place = FROM_THE_TOP[target]
        elif target == "docs":  # in a clone, the list of pages
            place = FROM_THE_TOP["README.md"]
        elif target.startswith("docs/"):
            place = target.removeprefix("docs/")
        else:
            place = f"project/{target}{'' if target.endswith(IMAGES) else '.txt'}"
            if (ROOT / target).is_file() and not files.get_file_from_path(place):
                files.append(File.generated(config, place, abs_src_path=str(ROOT / target)))
        return found["lead"] + posixpath.relpath(place, posixpath.dirname(name) or ".")

    return CODE_OR_LINK.sub(relink, (ROOT / source).read_text(encoding="utf-8"))
