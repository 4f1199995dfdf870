"""Explicit vectors for numba kernels, in portable LLVM IR.

A vector has a fixed number of lanes whatever the CPU; LLVM splits it into the registers that
the target has. `+ - * / & | ^ << >>` and the comparisons work lane by lane, and a scalar
operand is converted to the vector's element type. Integer lanes wrap. Loads and stores take
the flat element index of a C-contiguous array and check no bounds.

Everything here can be called from compiled code only.
"""

from linksim.kernels.simd.arithmetic import (
    absolute,
    any_lane,
    bitcast,
    convert,
    count_lanes,
    fma,
    maximum,
    minimum,
    saturating_add,
    saturating_subtract,
    splat,
    sqrt,
    upper_product,
    where,
    wide_product,
)
from linksim.kernels.simd.copies import copy_rows, transpose
from linksim.kernels.simd.exponentials import exp, log
from linksim.kernels.simd.memory import (
    line_lanes,
    load,
    load_first,
    load_line,
    prefetch,
    store,
    store_first,
)
from linksim.kernels.simd.shuffles import deinterleave, interleave
from linksim.kernels.simd.vector import FLOAT_LANES, LINE_BYTES, Vector

__all__ = [
    "FLOAT_LANES", "LINE_BYTES", "Vector", "absolute", "any_lane", "bitcast", "convert",
    "copy_rows", "count_lanes", "deinterleave", "exp", "fma", "interleave", "line_lanes", "load",
    "load_first", "load_line", "log", "maximum", "minimum", "prefetch", "saturating_add",
    "saturating_subtract", "splat", "sqrt", "store", "store_first", "transpose", "upper_product",
    "where", "wide_product",
]  # fmt: skip
