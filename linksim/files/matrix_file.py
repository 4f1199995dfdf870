"""Channel matrices from files of any format."""

import dataclasses
import os
import re
import warnings

import numpy as np

from linksim.files.array_file import FilePath, load_dense
from linksim.files.axes import arranged, layout_of, with_doubt_of_parts
from linksim.files.axis_names import COUNT, PARTS, RX, SUBCARRIER, TX, checked_axes, meaning
from linksim.files.matrices import as_matrix, checked_matrices
from linksim.files.path_file import holds_paths
from linksim.files.path_variables import may_be_gains
from linksim.files.scaling import describe_matrices
from linksim.files.stored import printable
from linksim.files.text_table import TextOptions
from linksim.support.errors import InputError, LinkWarning, located, whole_number

_HOLDS_PATHS = 'The file also holds delays; read the gains of paths with kind = "paths"'


def read_matrices(
    path: FilePath,
    variable: str | None,
    normalize: bool | str,
    axis: int | None,
    axes: object,
    text: TextOptions,
) -> tuple[np.ndarray, str]:
    """Complex matrices (count, rx, tx), and one line that says what was read.

    The options are those of `linksim.channels.read_channel`.
    """
    names = checked_axes(axes)
    if axis is not None:
        axis = whole_number("axis", axis, -32, 31)
        if names:
            raise InputError("give axis or axes, not both")
    text = dataclasses.replace(text, blocks=len(names) > 2 if names else None)
    try:
        loaded = load_dense(
            path,
            variable,
            text,
            lambda array, matlab: layout_of(array.shape, matlab, array.stacked, axis, names),
        )
    except InputError as error:
        if names or not holds_paths(path):
            raise
        raise InputError(f"{error}. {_HOLDS_PATHS}") from None
    shape = loaded.values.shape
    with located(loaded.place(path)):
        layout = layout_of(shape, loaded.matlab, loaded.stacked, axis, names)
        told = names or axis is not None or (loaded.stacked and not loaded.nested)
        is_complex = loaded.values.imag.any() if loaded.nested else np.iscomplexobj(loaded.values)
        if not (told or is_complex):
            layout = with_doubt_of_parts(layout, shape)
        matrices = arranged(loaded.values, layout.axes)
        if variable is None and loaded.variable and _looks_like_a_setting(matrices):
            raise InputError(
                "this one number looks like a setting, and the file holds no other array; set "
                f'variable = "{loaded.variable}" if it is the channel'
            )
        loaded.values = None  # a large set is not kept twice
        matrices = checked_matrices(matrices, "the matrix", normalize)
    if layout.doubt:
        warnings.warn(f"{loaded.place(path)}: {layout.doubt}", LinkWarning, stacklevel=3)
    if not told and may_be_gains(loaded.variable) and holds_paths(path):
        doubt = f"{loaded.place(path)}: each matrix is taken as a whole channel. {_HOLDS_PATHS}"
        warnings.warn(doubt, LinkWarning, stacklevel=3)
    pooled = [
        f"{printable(name)} ({length})"
        for name, length in zip(layout.axes, shape, strict=True)
        if name not in (RX, TX, PARTS) and length > 1
    ]
    if len(pooled) > 1 or (pooled and not pooled[0].startswith(COUNT)):
        ordered = 'unlike with kind = "grid", ' * (SUBCARRIER in map(meaning, layout.axes))
        loaded.notes.append(f"{ordered}each fade is drawn from all of {' × '.join(pooled)}")
    return matrices, loaded.description(path, describe_matrices(matrices, normalize))


def _looks_like_a_setting(matrices: np.ndarray) -> bool:
    """Such as a carrier frequency, in a file whose matrix was left out."""
    return matrices.size == 1 and matrices.real.item() >= 1e3 and not matrices.imag.item()


def typed_or_stored_matrix(text: str, variable: str | None, normalize: bool | str) -> np.ndarray:
    """One (rx, tx) matrix from the command line: its entries, or the name of its file."""
    if not (os.path.exists(text) or re.search(r"\.([a-zA-Z]{3,}|h5|hdf5)$", text)):
        return as_matrix(text, normalize=normalize)
    try:
        loaded = load_dense(text, variable, TextOptions())
    except InputError as error:
        if re.search(r"set (separator|header|index|drop_empty_columns|axes) =", str(error)):
            raise InputError(
                f"{error}. Those are options of a channel; for this command, write the matrix "
                "in the file as [2, 1; 1, 2]"
            ) from None
        raise
    values = loaded.values
    with located(loaded.place(text)):
        while values.ndim > 2 and 1 in values.shape:
            values = values.squeeze(values.shape.index(1))
        if values.ndim > 2:
            raise InputError(f"expected one matrix, not an array of shape {loaded.values.shape}")
        return as_matrix(values, "the matrix", normalize)
