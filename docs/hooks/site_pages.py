"""MkDocs hooks that bring files from outside docs/ into the site.

The pages link to the README, the figures, the campaign files and the notebooks by their paths in
the repository. Each such file gets a place on the site, and the links are changed to lead there.
A missing file is left to MkDocs, which reports the broken link.
"""

import logging
import posixpath
import re
from pathlib import Path

from generated import gallery_page, listing, notebook_page, reference_page
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

import linksim

ROOT = Path(__file__).resolve().parents[2]
NOTEBOOKS = sorted(path.relative_to(ROOT).as_posix() for path in ROOT.glob("notebooks/*.ipynb"))
MODULES = ["linksim", *(f"linksim.{name}" for name in linksim._MODULES)]

_COPIED_AS_THEY_ARE = (".png", ".svg", ".pdf", ".csv")
# Code is matched first, so that `f[i](x)` in it is not taken for a link.
_CODE_OR_LINK = re.compile(r"(`+).*?\1|(?<=\]\()(?!\w+:)(?P<path>[^)#\s]+)", re.DOTALL)
_LOADED_FROM_NETWORK = re.compile(
    r'<(?:img|script|iframe|link)\b[^>]*\b(?:src|href)="((?:https?:)?//[^"]*)'
)

log = logging.getLogger("mkdocs.hooks.site_pages")


def on_config(config: MkDocsConfig) -> None:
    sections = {title: pages for entry in config.nav for title, pages in entry.items()}
    sections["Notebooks"] += map(_on_site, NOTEBOOKS)
    sections["Reference"] += [{name: f"reference/{name}.md"} for name in MODULES]


def on_files(files: Files, config: MkDocsConfig) -> None:
    texts = {f"docs/{file.src_uri}": file.content_string for file in files.documentation_pages()}
    texts["docs/gallery.md"] = gallery_page(texts["docs/gallery.md"], ROOT / "docs")
    texts["README.md"] = (ROOT / "README.md").read_text("utf-8")
    for path in NOTEBOOKS:
        download = f"[Download this notebook]({posixpath.basename(path)}?download)"
        texts[path] = f"{notebook_page(ROOT / path)}\n\n{download}"
    for name in MODULES:
        link = f"| [`{name}`](reference/{name}.md) |"
        texts["docs/reference.md"] = texts["docs/reference.md"].replace(f"| `{name}` |", link)
        texts[f"docs/reference/{name}.md"] = reference_page(name)

    linked: set[str] = set()
    for path, text in texts.items():
        if written := files.get_file_from_path(_on_site(path)):
            files.remove(written)
        files.append(File.generated(config, _on_site(path), content=_relinked(text, path, linked)))
    for path in sorted(linked - texts.keys()):
        if (ROOT / path).is_dir():
            log.warning("a page links to the folder %s; link to a file in it", path)
        elif not path.startswith("docs/") and (ROOT / path).is_file():
            files.append(_repository_file(path, config))
    for path in NOTEBOOKS:
        files.append(File.generated(config, path, abs_src_path=str(ROOT / path)))


def on_post_page(output: str, page: Page, config: MkDocsConfig) -> None:
    for address in _LOADED_FROM_NETWORK.findall(output):
        log.warning("%s loads %s, but the site must work offline", page.file.src_uri, address)


def _on_site(path: str) -> str:
    """Where a file of the repository is found among the site's sources."""
    if path == "README.md":
        return "index.md"
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    return path if path.endswith(_COPIED_AS_THEY_ARE) else f"{path}.md"


def _relinked(markdown: str, page: str, linked: set[str]) -> str:
    """The page with links for the site. The files that it links to are added to `linked`."""

    def moved(match: re.Match[str]) -> str:
        if match["path"] is None or match["path"].endswith("?download"):
            return match[0]
        target = posixpath.normpath(posixpath.join(posixpath.dirname(page), match["path"]))
        linked.add(target)
        return posixpath.relpath(_on_site(target), posixpath.dirname(_on_site(page)) or ".")

    return _CODE_OR_LINK.sub(moved, markdown)


def _repository_file(path: str, config: MkDocsConfig) -> File:
    if path.endswith(_COPIED_AS_THEY_ARE):
        return File.generated(config, path, abs_src_path=str(ROOT / path))
    content = f"# {path}\n\n{listing(ROOT / path)}"
    hidden = InclusionLevel.NOT_IN_NAV
    return File.generated(config, _on_site(path), content=content, inclusion=hidden)
