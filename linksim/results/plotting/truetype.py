"""Matplotlib's PDF and PostScript canvases, made to embed TrueType fonts.

Publishers refuse the default Type 3 fonts. Matplotlib takes the font type only from its global
rcParams, and `rc_context` would change those for every thread, and on leaving undo what other
threads had set meanwhile. So a second copy of each backend is loaded, which sees other values.
"""

import importlib.util
import sys
from collections import ChainMap
from functools import cache
from typing import Any

import matplotlib

_FONT_TYPES = {"pdf.fonttype": 42, "ps.fonttype": 42}


class _MatplotlibView:
    def __getattr__(self, name: str) -> Any:
        found = getattr(matplotlib, name)
        return ChainMap(_FONT_TYPES, found) if name == "rcParams" else found


@cache
def _backend(name: str) -> Any:
    original = importlib.import_module(f"matplotlib.backends.backend_{name}")
    spec = importlib.util.spec_from_file_location(f"{original.__name__}_42", original.__file__)
    assert spec is not None and spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    vars(module)["mpl"] = _MatplotlibView()
    return module


def canvas_class(kind: str) -> Any:
    """The canvas that writes "pdf", "eps" or "ps"."""
    return _backend("pdf" if kind == "pdf" else "ps").FigureCanvas
