"""The identity of code that the workers import for themselves, read from its files."""

import contextlib
import importlib.util
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import metadata
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from linksim.identity.data_files import file_digest, files_below, listing_digest
from linksim.identity.origins import Origin, import_root, installed_in, is_binary, origin_of_file
from linksim.identity.syntax import source_digest

_IMPORT = re.compile(rb"^[ \t]*(?:from[ \t]+(\w+)|import[ \t]+([\w., \t]+))", re.MULTILINE)
# Their versions are recorded with a run.
_LIBRARIES = {"numpy", "scipy", "numba", "llvmlite", "mimo-linksim"}


@dataclass(frozen=True)
class Package:
    """A package or a single module, as it is found from the folder `root`."""

    name: str
    root: Path
    origin: Origin

    @classmethod
    def at(cls, file: Path, module_name: str) -> "Package":
        """The package of a module. A user's extension stands alone: their Python code is sent."""
        origin = origin_of_file(file, module_name)
        name = module_name if origin is Origin.COMPILED else module_name.partition(".")[0]
        return cls(name, import_root(file, module_name), origin)

    @classmethod
    def find(cls, name: str, folder: Path | None) -> "Package | None":
        """The top-level package that `import name` would give, looking in `folder` first."""
        spec = PathFinder.find_spec(name, [str(folder)]) if folder else None
        if spec is None or not spec.has_location:
            with contextlib.suppress(ValueError, ImportError):  # a loaded module without a spec
                spec = importlib.util.find_spec(name) or spec
        file = _file_of(spec) if spec else None
        return cls.at(file, name) if file else None

    def identity(self) -> str:
        """Its version, if it has one, and a digest of its files."""
        digests = self._digests(self._files())
        return f"{self.version()} {listing_digest(digests)}".strip()

    def portable_identity(self) -> str:
        """What must be equal on every machine of a cluster, whatever its kind of CPU."""
        if self._is_published():
            return self.version()
        sources = [file for file in self._files() if file.suffix == ".py"]
        return f"{self.version()} {listing_digest(self._digests(sources))}".strip()

    def version(self) -> str:
        """Empty if no installer recorded one."""
        return ", ".join(each.version or "" for each in self._distributions())

    def imports(self) -> Iterator["Package"]:
        """The other packages that its source imports, unless it declares what it requires."""
        sources = [] if self._is_published() else self._files()
        names = {name for file in sources if file.suffix == ".py" for name in imported_names(file)}
        for name in sorted(names - {self.name, "__main__"} - sys.stdlib_module_names):
            package = Package.find(name, self.root)
            if package and package.origin is not Origin.LIBRARY:
                yield package

    def requirements(self) -> dict[str, str]:
        """The installed versions of what it requires, directly or not."""
        found: dict[str, str] = {}
        waiting = self._distributions()
        while waiting:
            for requirement in waiting.pop().requires or ():
                name = re.split(r"[^\w.-]", requirement)[0].lower().replace("_", "-")
                # One with a condition is optional, or depends on the interpreter.
                if ";" not in requirement and name not in found and name not in _LIBRARIES:
                    places = [str(self.root), *sys.path]
                    if required := next(iter(metadata.distributions(name=name, path=places)), None):
                        found[name] = required.version
                        waiting.append(required)
        return found

    def _files(self) -> list[Path]:
        place = self.root.joinpath(*self.name.split("."))
        if place.is_dir() and self.origin is not Origin.COMPILED:
            files = list(files_below(place))
        else:
            files = [*place.parent.glob(f"{place.name}.*"), *place.glob("__init__.*")]
        if self.origin is Origin.INSTALLED:
            return [file for file in files if file.is_file()]
        wanted = (".py",) if self.origin is Origin.USER else ()
        return [file for file in files if file.suffix in wanted or is_binary(file)]

    def _digests(self, files: list[Path]) -> dict[str, str]:
        # A published binary is built for one version of Python. Its package's version stands for
        # it, unless it has been replaced since the installation.
        records = [each / "RECORD" for each in self._records()] if self._is_published() else []
        installed_at = max((record.stat().st_mtime for record in records), default=-1)
        digests = {}
        for file in files:
            if not is_binary(file) or file.stat().st_mtime > installed_at:
                is_users = self.origin is Origin.USER and file.suffix == ".py"
                digest = source_digest(file) if is_users else file_digest(file)
                digests[file.relative_to(self.root).as_posix()] = digest
        return digests

    def _records(self) -> tuple[Path, ...]:
        return installed_in(self.root).get(self.name, ()) if self.origin is Origin.INSTALLED else ()

    def _distributions(self) -> list[metadata.Distribution]:
        return [metadata.PathDistribution(record) for record in self._records()]

    def _is_published(self) -> bool:
        """Whether it came from an index, where a version is never built twice."""
        return bool(self._records()) and all(
            each.read_text("RECORD")
            and each.read_text("INSTALLER")
            and not each.read_text("direct_url.json")
            and "-linux_" not in (each.read_text("WHEEL") or "")  # the tag of a local build
            for each in self._distributions()
        )


def package_identities(packages: set[Package]) -> dict[str, str]:
    """The identities of some packages, and of those on which they rest."""
    found: dict[str, str] = {}
    required: dict[str, str] = {}
    waiting = sorted(packages, key=lambda package: (package.name, package.root))
    while waiting:
        package = waiting.pop(0)
        if package.name not in found:
            found[package.name] = package.identity()
            required |= package.requirements()
            waiting += package.imports()
    return dict(sorted((required | found).items()))


def _file_of(spec: ModuleSpec) -> Path | None:
    if spec.has_location and spec.origin:
        return Path(spec.origin)
    folders = list(spec.submodule_search_locations or ())
    return Path(folders[0], "__init__.py") if folders else None


def imported_names(file: Path) -> Iterator[str]:
    """The top-level names in the import statements of a Python file."""
    for source, listed in _IMPORT.findall(file.read_bytes()):
        for item in (source or listed).decode().split(","):
            yield from re.findall(r"\w+", item)[:1]
