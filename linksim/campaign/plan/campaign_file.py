"""Reads a campaign from its TOML file, or from links given in Python."""

import inspect
import os
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from linksim.campaign.plan.plan import SETTING_KEYS, SNR_KEYS, Plan, check_names, make_plan
from linksim.files.text_file import read_text
from linksim.link.chain import Link, parts_of
from linksim.plugins import kinds
from linksim.support.errors import InputError, located, unknown

Source = str | os.PathLike[str] | Link | Mapping[str, Link]

_MAX_BYTES = 4 << 20
_LINK_KEYS = tuple(inspect.signature(Link).parameters)
_TOP_KEYS = (*SETTING_KEYS, "link", "curve")


def read_plan(source: Source, **settings: Any) -> Plan:
    """The checked plan; `settings` that are not None replace the file's."""
    settings = {key: value for key, value in settings.items() if value is not None}
    if isinstance(source, str | os.PathLike):
        text = read_text(source, _MAX_BYTES)
        with located(str(source)):
            return _from_document(_parse(text), Path(source), settings)
    links = {"link": source} if isinstance(source, Link) else source
    if not isinstance(links, Mapping) or not all(isinstance(x, Link) for x in links.values()):
        raise InputError(
            f"expected a campaign file, a Link or a dict of Links, not {source!r:.200}"
        )
    return make_plan(settings, {name: parts_of(link) for name, link in links.items()}, {})


def default_folder(source: Source) -> Path | None:
    """Where a campaign file's results go unless told otherwise."""
    return Path("results", Path(source).stem) if isinstance(source, str | os.PathLike) else None


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = ""
        if any(mark in text for mark in "“”‘’\u00a0\u2212"):
            hint = "; the file holds typographic quotes, spaces or minus signs"
        raise InputError(f"not valid TOML: {error}{hint}") from None


def _from_document(document: dict[str, Any], path: Path, settings: dict[str, Any]) -> Plan:
    _check_keys(document, _TOP_KEYS)
    tables = document.get("curve", [{"name": path.stem}])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError("each curve is a table headed [[curve]], with two pairs of brackets")
    for position, table in enumerate(tables, 1):
        with located(f"curve {table.get('name', position)!r}"):
            _check_keys(table, ("name", *_LINK_KEYS, *SNR_KEYS))
    names = [table.get("name", f"curve {position}") for position, table in enumerate(tables, 1)]
    check_names(names)
    with located("[link]"):
        shared = document.get("link", {})
        if not isinstance(shared, dict):
            raise InputError("expected one table, headed [link]")
        _check_keys(shared, _LINK_KEYS)
        shared = _built(shared, path.parent)
    links = {}
    for name, table in zip(names, tables, strict=True):
        with located(f"curve {name!r}"):
            links[name] = parts_of(Link(**shared | _built(table, path.parent)))
    own_snrs = dict(zip(names, tables, strict=True))
    if not settings.keys().isdisjoint(SNR_KEYS):
        document, own_snrs = {k: v for k, v in document.items() if k not in SNR_KEYS}, {}
    return make_plan(document | settings, links, own_snrs)


def _check_keys(table: dict[str, Any], known: Iterable[str]) -> None:
    for key in table:
        if key in known:
            continue
        if key in _LINK_KEYS:
            raise InputError(f"{key!r} belongs under [link] or a [[curve]]")
        if key in SETTING_KEYS:
            raise InputError(f"{key!r} belongs at the top of the file, before [link]")
        raise unknown("key", key, known)


def _built(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The link's arguments in a table, with blocks made while paths are known."""
    return {
        key: kinds.build(key, value, folder) if key in kinds.BUILT_IN else value
        for key, value in table.items()
        if key in _LINK_KEYS
    }
