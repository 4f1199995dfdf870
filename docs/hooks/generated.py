"""The Markdown of the pages that exist only on the site."""

import importlib
import json
import re
from pathlib import Path
from typing import Any

_LANGUAGES = {".py": "python", ".toml": "toml"}
_GALLERY_ENTRY = re.compile(
    r"^(!\[.*\]\(.*\))\n\n(Made by \[.*?\]\((.*?)\)(?:.+\n)*)", re.MULTILINE
)


def listing(path: Path) -> str:
    """A text file as a block of code."""
    return _fenced(path.read_text("utf-8"), _LANGUAGES.get(path.suffix, "text"))


def reference_page(module_name: str) -> str:
    """Every class and function in the module's `__all__`."""
    module = importlib.import_module(module_name)
    names = [name for name in module.__all__ if callable(getattr(module, name))]
    entries = [f"::: {module_name}.{name}" for name in sorted(names, key=str.lower)]
    return "\n\n".join([f"# {module_name}", module.__doc__ or "", *entries])


def gallery_page(markdown: str, folder: Path) -> str:
    """The gallery, with the text of each figure's file beside the figure."""

    def beside(entry: re.Match[str]) -> str:
        image, credit, source = entry.groups()
        both = f"{image}\n\n{listing(folder / source)}"
        return f'<div class="beside" markdown>\n\n{both}\n\n</div>\n\n{credit}'

    return "---\nhide: [toc]\n---\n" + _GALLERY_ENTRY.sub(beside, markdown)


def notebook_page(path: Path) -> str:
    """A notebook with its stored outputs. Nothing is run."""
    parts = []
    for cell in json.loads(path.read_text("utf-8"))["cells"]:
        source = "".join(cell["source"])
        parts.append(_fenced(source, "python") if cell["cell_type"] == "code" else source)
        parts += [_shown(output) for output in cell.get("outputs", [])]
    return "\n\n".join(parts)


def _shown(output: dict[str, Any]) -> str:
    data = output.get("data") or {"text/plain": output["text"]}
    if "image/png" in data:
        picture = "".join(data["image/png"]).strip()
        body = f'<img alt="The figure that this code draws" src="data:image/png;base64,{picture}">'
    else:
        body = _fenced("".join(data["text/plain"]), "text")
    return f'<div class="output" markdown>\n\n{body}\n\n</div>'


def _fenced(text: str, language: str) -> str:
    return f"````{language}\n{text.rstrip()}\n````"
