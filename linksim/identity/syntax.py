"""What source code says, in a form that neither comments, layout nor Python's version affects."""

import __future__

import ast
import functools
import linecache
import tokenize
import types
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from linksim.identity.digest import hashed

# None of these changes what a function does.
_IGNORED_FIELDS = {"ctx", "kind", "type_comment", "type_ignores", "annotation", "returns"}
_FUNCTIONS = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda
_LAZY_ANNOTATIONS = __future__.annotations.compiler_flag


class Definition(NamedTuple):
    """The source of a function that is in memory.

    Attributes:
        digest: Stands for what the function says.
        nodes: Its syntax tree; several for lambdas that share a line, none if there is no source.
    """

    digest: str
    nodes: list[ast.AST]


def definition_of(code: types.CodeType) -> Definition:
    """The source that compiles to `code`. A file may have been edited since it was imported.

    Code without such a source, as made by `exec`, is known by its bytecode. Its counts then start
    anew under another version of Python.
    """
    for text in _texts(code.co_filename):
        if (found := _definition_in(text, code)) is not None:
            return found
    return Definition("bytecode " + hashed(repr(_behaviour(code)).encode()).hex(), [])


def remember_source(filename: str, text: str) -> None:
    """Keep the text from which a file's functions were compiled."""
    _known_texts.setdefault(filename, {})[text] = None


def source_digest(path: Path) -> str:
    """A digest of what a Python file says."""
    content = path.read_bytes()
    try:
        return hashed(repr(_canonical(_parsed(content))).encode()).hex()
    except (SyntaxError, ValueError):
        return hashed(content).hex()


def nested_codes(code: types.CodeType) -> Iterator[types.CodeType]:
    """`code`, and that of every function and class within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from nested_codes(constant)


_known_texts: dict[str, dict[str, None]] = {}


def _texts(filename: str) -> Iterator[str]:
    yield from reversed(list(_known_texts.get(filename, ())))
    try:
        with tokenize.open(filename) as file:
            text = file.read()
    except (OSError, SyntaxError, ValueError):
        text = "".join(linecache.getlines(filename))  # where a notebook keeps its cells
    if text and text not in _known_texts.get(filename, ()):
        remember_source(filename, text)
        yield text


def _definition_in(text: str, code: types.CodeType) -> Definition | None:
    wanted = _behaviour(code)
    # A notebook compiles each statement alone, which can give other bytecode for the same text.
    for one_by_one in (False, True):
        namesakes = _compiled(text, code.co_flags & _LAZY_ANNOTATIONS, one_by_one)
        candidates = namesakes.get(code.co_qualname, [])
        for match in candidates:
            if _behaviour(match) == wanted:
                line = match.co_firstlineno
                nodes = _functions_by_line(text).get(line, [])
                place = [each for each in candidates if each.co_firstlineno == line].index(match)
                said = repr((place, _canonical(nodes)))
                return Definition(hashed(said.encode()).hex(), nodes) if nodes else None
    return None


def _parsed(source: str | bytes) -> ast.Module:
    with warnings.catch_warnings(action="ignore"):  # they were shown when the file was imported
        return ast.parse(source)


@functools.lru_cache(maxsize=256)
def _compiled(text: str, flags: int, one_by_one: bool) -> dict[str, list[types.CodeType]]:
    found: dict[str, list[types.CodeType]] = {}
    try:
        tree = _parsed(text)
        for unit in [ast.Module([each], []) for each in tree.body] if one_by_one else [tree]:
            with warnings.catch_warnings(action="ignore"):
                all_flags = flags | ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
                module = compile(unit, "", "exec", all_flags, dont_inherit=True)
            for code in nested_codes(module):
                found.setdefault(code.co_qualname, []).append(code)
    except (SyntaxError, ValueError):
        return {}
    return found


@functools.lru_cache(maxsize=256)
def _functions_by_line(text: str) -> dict[int, list[ast.AST]]:
    found: dict[int, list[ast.AST]] = {}
    for node in ast.walk(_parsed(text)):
        if isinstance(node, _FUNCTIONS):
            first = min(each.lineno for each in [node, *getattr(node, "decorator_list", ())])
            found.setdefault(first, []).append(node)
    return found


def _behaviour(value: Any) -> object:
    """Compiled code without its lines and its file."""
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    if not isinstance(value, types.CodeType):
        return repr(value)
    arguments = value.co_argcount, value.co_posonlyargcount, value.co_kwonlyargcount
    names = value.co_names, value.co_varnames, value.co_freevars, value.co_cellvars
    constants = [_behaviour(constant) for constant in value.co_consts]
    return value.co_code, value.co_exceptiontable, arguments, names, constants


def _canonical(node: Any) -> object:
    """Empty fields are left out, since new versions of Python add fields."""
    if isinstance(node, list):
        return [_canonical(item) for item in node if not _is_docstring(item)]
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.JoinedStr):
        return "f-string", _pieces(node)
    if not isinstance(node, ast.AST):
        return ascii(node)
    fields = {
        name: _canonical(value)
        for name, value in ast.iter_fields(node)
        if name not in _IGNORED_FIELDS and value is not None and value != []
    }
    return type(node).__name__, sorted(fields.items())


def _is_docstring(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _pieces(string: ast.JoinedStr) -> list[object]:
    """Versions of Python split the text between an f-string's fields in different ways."""
    pieces: list[object] = []
    text = ""
    for piece in string.values:
        if isinstance(piece, ast.Constant):
            text += str(piece.value)
        else:
            pieces += [ascii(text), _canonical(piece)]
            text = ""
    return [*pieces, ascii(text)]
