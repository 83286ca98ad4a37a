"""MkDocs hooks that make a site of pages whose links are written for a clone of the project."""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[2]
HOME = "index.md"
IMAGES = (".png", ".svg", ".gif", ".jpg")
CODE_OR_LINK = re.compile(r'```.*?```|`[^`\n]*`|(?P<lead>\]\(|\bsrc=")(?![a-z]+:|/)(?P<target>[^\s)#"]+)', re.DOTALL)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Make the README the home page, mend the links of every page, and list each page that the menu lacks."""
    sources = {page.src_uri: f"docs/{page.src_uri}" for page in files.documentation_pages()} | {HOME: "README.md"}
    for name, source in sources.items():
        text = _relinked(source, name, files, config)
        if page := files.get_file_from_path(name):
            page.content_string = text
        else:
            files.append(File.generated(config, name, content=text))
    menu = config.nav or []
    menu[-1:-1] = sorted(name for name in sources if name != HOME and name not in menu)
    return files


def _relinked(source: str, name: str, files: Files, config: MkDocsConfig) -> str:
    """The text of `source`, with links that work from the page `name`. A file outside docs/ is copied to the site."""

    def relink(found: re.Match[str]) -> str:
        if not found["target"]:
            return found[0]
        target = posixpath.normpath(posixpath.join(posixpath.dirname(source), found["target"]))
        if target == "README.md":
            place = HOME
        elif target.startswith("docs/"):
            place = target.removeprefix("docs/")
        else:
            place = f"project/{target}{'' if target.endswith(IMAGES) else '.txt'}"
            if (ROOT / target).is_file() and not files.get_file_from_path(place):
                files.append(File.generated(config, place, abs_src_path=str(ROOT / target)))
        return found["lead"] + posixpath.relpath(place, posixpath.dirname(name) or ".")

    return CODE_OR_LINK.sub(relink, (ROOT / source).read_text(encoding="utf-8"))
