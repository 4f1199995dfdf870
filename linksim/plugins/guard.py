"""Calls into blocks, so that a failure names the block and a bad result goes no further."""

import contextlib
import copy
import sys
import traceback
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from linksim.support.errors import InputError, PluginError
from linksim.support.limits import MAX_LLR
from linksim.support.members import nearest_members

_NOT_THE_USERS = {"linksim", "numba", "numpy", "scipy", *sys.stdlib_module_names}
# The members that a block of each role must have. The last is its main method.
REQUIRED = {
    "modulation": ("points",),
    "channel": ("tx", "rx", "draw"),
    "code": ("n", "k", "encode", "decode"),
    "design": ("design",),
    "detector": ("detect",),
    "decoder": ("decode",),
    "matcher": ("codebook",),
    "codebook": ("encode",),
    "pilots": ("layout",),
    "estimator": ("estimate",),
    "impairment": ("apply",),
}
# Optional members that speak of another method than the role's main one.
_RELATED_METHOD = {("code", "batched"): "encode", ("code", "incremental"): "encode"}


@dataclass(frozen=True, eq=False)
class Guarded:
    """A block with its role. It stands in for a detector or a decoder where another block calls."""

    role: str
    block: Any

    def __str__(self) -> str:
        return f"the {self.role} {type(self.block).__qualname__}"

    @cached_property
    def trusted(self) -> bool:
        """Whether frame-sized results may go unscanned: the tests vouch for the built-ins."""
        return is_built_in(self.block)

    def offers(self, name: str) -> bool:
        """Whether the block has an optional member that is true of its main method.

        A subclass that overrides `detect` must not be bypassed by the `detect_with_priors` that it
        inherits, nor be taken for `batched`.
        """
        if self.trusted:
            return hasattr(self.block, name)
        main = _RELATED_METHOD.get((self.role, name), REQUIRED[self.role][-1])
        return name in nearest_members(self.block, name, main) and hasattr(self.block, name)

    def option(self, name: str, default: Any = None) -> Any:
        """An optional member that the block `offers`, or else the default."""
        return getattr(self.block, name) if self.offers(name) else default

    def call(self, method: str, *arguments: object, **keywords: object) -> Any:
        """`block.method(*arguments)`. Any exception but a built-in's refusal is a PluginError."""
        try:
            return getattr(self.block, method)(*arguments, **keywords)
        except PluginError:
            raise
        except (Exception, SystemExit) as error:
            if isinstance(error, InputError) and is_built_in(self.block):
                raise InputError(f"{self.role}: {error}") from None
            raise PluginError(f"{self} failed in {method}():\n{own_traceback(error)}") from None

    def hook(self, name: str) -> Any:
        """An internal member of a built-in class, or else None. See `has_hook`."""
        return getattr(self.block, name) if has_hook(self.block, name) else None

    def private(self, array: np.ndarray) -> np.ndarray:
        """An argument for the block: a plug-in gets a copy, which it is free to overwrite."""
        return array if self.trusted else np.copy(array)

    def spare(self) -> Any:
        """The block for a trial: a copy of a plug-in, whose state is a part of the link's id."""
        with contextlib.suppress(TypeError):  # it may hold what cannot be copied, such as a file
            return self.block if self.trusted else copy.deepcopy(self.block)
        return self.block

    def check(self, *arguments: object) -> None:
        """Let the block refuse a link, if it has an opinion."""
        try:
            if hasattr(self.block, "check"):
                self.block.check(*arguments)
        except ValueError as error:
            raise InputError(f"{self.role}: {error}") from None

    def pair(self, result: Any, what: str) -> tuple[Any, Any]:
        """A result that must have two parts."""
        if not isinstance(result, tuple | list) or len(result) != 2:
            raise PluginError(f"{self} must return the pair ({what}), not {type(result).__name__}")
        return result[0], result[1]

    def numbers(self, result: Any, what: str, shape: tuple[int, ...]) -> np.ndarray:
        """A result that must be finite numbers of a given shape."""
        array = self._array(result, what, shape, "biufc")
        if array.dtype.kind in "fc" and not self.trusted and not np.isfinite(array).all():
            raise PluginError(f"{self} returned NaN or infinity in {what}")
        return array

    def variances(self, result: Any, what: str, shape: tuple[int, ...]) -> np.ndarray:
        """A result that must be real, not negative, and broadcast to `shape`."""
        try:
            array = np.asarray(result)
            np.broadcast_to(array, shape)
        except ValueError:
            raise PluginError(f"{self} returned {what} that do not broadcast to {shape}") from None
        if self.numbers(array, what, array.shape).dtype.kind == "c" or (array < 0).any():
            raise PluginError(f"{self} returned {what} that are complex or negative")
        return array

    def indices(self, result: Any, what: str, shape: tuple[int, ...], count: int = 2) -> np.ndarray:
        """A result that must be whole numbers below `count` (bits, by default), as uint8."""
        array = self._array(result, what, shape, "biuf")
        if array.dtype in (np.uint8, bool):
            valid = self.trusted or array.max(initial=0) < count
        else:
            valid = np.isin(array, np.arange(count)).all()
        if not valid:
            raise PluginError(f"{self} returned {what} that are not all from 0 to {count - 1}")
        return array.astype(np.uint8, copy=False)

    def decoded(self, result: Any, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
        """The bits and iteration counts that a code or a decoder returned."""
        bits, iterations = self.pair(result, "bits, iterations")
        if np.ndim(iterations) == 0:
            iterations = np.full(shape[0], iterations)
        return self.indices(bits, "bits", shape), self.numbers(iterations, "iterations", shape[:1])

    def detect(self, y: np.ndarray, h: np.ndarray, noise_var: float, constellation: Any) -> Any:
        """The detector's LLRs."""
        shape = (*y.shape[:2], constellation.streams, constellation.bits)
        return self.llrs(self.call("detect", y, h, noise_var, constellation), shape)

    def detect_with_priors(
        self, y: np.ndarray, h: np.ndarray, noise_var: float, constellation: Any, priors: np.ndarray
    ) -> Any:
        """The detector's LLRs, given bit priors of the same shape."""
        llr = self.call("detect_with_priors", y, h, noise_var, constellation, priors)
        return self.llrs(llr, priors.shape)

    def llrs(self, result: Any, shape: tuple[int, ...]) -> np.ndarray:
        """A result that must be LLRs. An infinite one, as a prior of zero gives, is saturated."""
        llr = self._array(result, "LLRs", shape, "iuf")
        if self.trusted or np.isfinite(llr).all():
            return llr if llr.dtype == np.float32 else np.clip(llr, -1e30, 1e30)
        if np.isnan(llr).any():
            raise PluginError(f"{self} returned NaN in its LLRs")
        return np.clip(np.nan_to_num(llr, posinf=MAX_LLR, neginf=-MAX_LLR), -1e30, 1e30)

    def flags(self, result: Any, what: str, frames: int) -> np.ndarray:
        """A result that must be true or false for each frame."""
        return self.indices(result, what, (frames,)).astype(bool)

    def decode(self, llr: np.ndarray, graph: Any) -> tuple[np.ndarray, np.ndarray]:
        """The decoder's bits and iterations."""
        return self.decoded(self.call("decode", llr, graph), llr.shape)

    def decode_soft(self, llr: np.ndarray, graph: Any) -> Any:
        """The decoder's a-posteriori LLRs and iterations, which its code checks."""
        return self.call("decode_soft", llr, graph)

    def _array(self, result: Any, what: str, shape: tuple[int, ...], kinds: str) -> np.ndarray:
        try:
            array = np.asarray(result)
        except ValueError:
            raise PluginError(f"{self} returned ragged {what}; expected shape {shape}") from None
        if array.shape != shape:
            raise PluginError(f"{self} returned {what} of shape {array.shape}; expected {shape}")
        if array.dtype.kind not in kinds:
            raise PluginError(f"{self} returned {what} of type {array.dtype}")
        return array


def for_other_blocks(role: str, block: Any) -> Any:
    """A plug-in behind its guard. A built-in stays bare: others have fast paths for its type."""
    return block if is_built_in(block) else Guarded(role, block)


def is_built_in(block: object) -> bool:
    """Whether linksim defines the block's very class; a user's subclass is a plug-in."""
    return type(block).__module__.partition(".")[0] == "linksim"


def has_hook(block: object, name: str) -> bool:
    """Whether the block has this internal member from a built-in class.

    The protocols do not reserve these names, so in a plug-in they may mean anything.
    """
    return any(
        name in vars(owner) or name in vars(owner).get("__dataclass_fields__", ())
        for owner in type(block).__mro__
        if owner.__module__.partition(".")[0] == "linksim"
    )


def own_traceback(error: BaseException) -> str:
    """The traceback of `error` from the first line of the user's own code, if it has one."""
    inner = line = error.__traceback__.tb_next if error.__traceback__ else None
    while line and str(line.tb_frame.f_globals.get("__name__")).partition(".")[0] in _NOT_THE_USERS:
        line = line.tb_next
    return "".join(traceback.format_exception(type(error), error, line or inner)).rstrip()
