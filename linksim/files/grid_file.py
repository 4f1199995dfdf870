"""OFDM grids from files of any format."""

from linksim.files.array_file import FilePath, load_dense
from linksim.files.axis_names import SUBCARRIER, checked_axes
from linksim.files.records import Records, arrangement
from linksim.files.text_table import TextOptions
from linksim.support.errors import located


def read_responses(
    path: FilePath, variable: str | None, layout: object, axes: object, time_step_ms: object
) -> Records:
    """The grids in a file; the options are those of `linksim.channels.read_grid`."""
    names = checked_axes(axes)
    loaded = load_dense(path, variable, TextOptions(blocks=len(names) > 2 if names else None))
    with located(loaded.place(path)):
        values, order = arrangement(loaded, SUBCARRIER, layout, axes, time_step_ms)
    source = loaded.description(path, order.words, link=", as ")
    return Records(order.apply(values), order.time_step_ms, source)
