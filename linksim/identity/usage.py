"""What a function reaches beyond its arguments: global variables, modules and files."""

import ast
import dis
import types
from collections.abc import Iterator
from dataclasses import dataclass, field

from linksim.identity.syntax import nested_codes

_IMPORTING_CALLS = {"import_module", "__import__"}
_MAKES_A_PATH = {"Path", "str", "with_name", "with_suffix", "join", "joinpath"}
_WRITES_ITS_OBJECT = {"write_text", "write_bytes", "touch", "mkdir", "unlink"}
_WRITES_ITS_ARGUMENT = {
    "save", "savez", "savez_compressed", "savetxt", "savemat", "savefig", "tofile", "to_csv",
    "makedirs", "FileHandler",
}  # fmt: skip


@dataclass
class Usage:
    """What some functions use.

    Attributes:
        names: Every global variable and attribute that they mention.
        strings: Their string constants.
        written: The variables, attributes and constants that name a file which they write.
        read: Those that they use in any other way.
        paths: The variables and attributes to which they assign the argument `path`.
    """

    names: set[str] = field(default_factory=set)
    strings: set[str] = field(default_factory=set)
    written: set[str] = field(default_factory=set)
    read: set[str] = field(default_factory=set)
    paths: set[str | None] = field(default_factory=set)
    writes_files: bool = False

    def add(self, code: types.CodeType, nodes: list[ast.AST]) -> None:
        """Take in a function, with its syntax trees if it has a source."""
        for each in nested_codes(code):
            self.names.update(each.co_names)
            self.strings.update(_strings(each.co_consts))
        for node in nodes:
            self._add_file_uses(list(ast.walk(node)))

    def only_writes(self, label: str) -> bool:
        """Whether `label` names an output, such as a log, whose content cannot change a result."""
        return label in self.written and label not in self.read

    def holds_path(self, label: str) -> bool:
        """Whether `label` is known to stand for a file or a folder."""
        return "path" in label or label in self.paths

    def _add_file_uses(self, nodes: list[ast.AST]) -> None:
        targets = [target for node in nodes if (target := _written_by(node)) is not None]
        self.writes_files |= bool(targets)
        self.paths.update(
            _label(node.targets[0])
            for node in nodes
            if isinstance(node, ast.Assign) and _label(_bare(node.value)) == "path"
        )
        # In `self.log = log`, the parameter is only handed on.
        handed_on = [
            _bare(node.value)
            for node in nodes
            if isinstance(node, ast.Assign) and _label(node.targets[0]) == _label(_bare(node.value))
        ]
        for node in nodes:
            is_stored = isinstance(getattr(node, "ctx", None), ast.Store)
            if (label := _label(node)) is not None and not is_stored and node not in handed_on:
                (self.written if node in targets else self.read).add(label)


def global_names(code: types.CodeType) -> list[str]:
    """The global variables that a function reads or writes."""
    steps = (step for each in nested_codes(code) for step in dis.get_instructions(each))
    reaching = ("LOAD_GLOBAL", "STORE_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
    return sorted({step.argval for step in steps if step.opname in reaching})


def imported_packages(code: types.CodeType, nodes: list[ast.AST], own: str) -> set[str]:
    """The top-level packages that a function imports; `own` stands for a relative import."""
    names = set()
    for each in nested_codes(code):
        steps = [step for step in dis.get_instructions(each) if step.opname != "EXTENDED_ARG"]
        for level, step in zip(steps, steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                names.add(own if level.argval else step.argval)
    for call in (each for node in nodes for each in ast.walk(node)):
        if isinstance(call, ast.Call) and _called(call) in _IMPORTING_CALLS and call.args:
            name = getattr(call.args[0], "value", None)
            if isinstance(name, str):
                names.add(own if name.startswith(".") else name)
    return {name.partition(".")[0] for name in names} - {"", "__main__"}


def _strings(constants: tuple[object, ...] | frozenset[object]) -> Iterator[str]:
    for constant in constants:
        if isinstance(constant, str):
            yield constant
        elif isinstance(constant, tuple | frozenset):
            yield from _strings(constant)


def _called(call: ast.Call) -> str | None:
    return getattr(call.func, "attr", None) or getattr(call.func, "id", None)


def _written_by(node: ast.AST) -> ast.AST | None:
    """The expression that names the file which a call writes."""
    if not isinstance(node, ast.Call):
        return None
    name, owner = _called(node), getattr(node.func, "value", None)
    if name in _WRITES_ITS_OBJECT and owner is not None:
        return _bare(owner)
    if name in _WRITES_ITS_ARGUMENT and node.args:
        return _bare(node.args[0])
    if name == "open":
        modes = [*node.args, *(each.value for each in node.keywords if each.arg == "mode")]
        if writing := [mode for mode in modes if _is_writing_mode(mode)]:
            is_method = owner is not None and (not node.args or node.args[0] is writing[0])
            return _bare(owner if is_method else next(iter(node.args), node))
    return None


def _is_writing_mode(node: ast.AST) -> bool:
    return isinstance(node, ast.Constant) and node.value in {
        first + kind for first in "wax" for kind in ("", "b", "t")
    }


def _bare(node: ast.AST | None) -> ast.AST | None:
    """The last piece of a path: `x` in `Path(x)`, `folder / x`, `join(folder, x)` and the like."""
    if isinstance(node, ast.Call) and _called(node) in _MAKES_A_PATH and node.args:
        return _bare(node.args[-1])
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Div | ast.Add):
        return _bare(node.right)
    if isinstance(node, ast.JoinedStr) and node.values:
        return _bare(node.values[-1])
    if isinstance(node, ast.FormattedValue):
        return _bare(node.value)
    return node


def _label(node: ast.AST | None) -> str | None:
    if isinstance(node, ast.Name):
        return node.id
    if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) not in ("np", "math"):
        return node.attr  # np.log is no use of an attribute called log
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return node.value
    return None
