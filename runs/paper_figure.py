"""What the scripts of Figs. 1, 2 and 4 share: the channel, the curves' looks and the files."""

import csv
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# H = [2 1; 1 2], scaled to ‖H‖² = 2.
CHANNEL = np.array([[2, 1], [1, 2]]) / np.sqrt(5)
FOLDER = Path(__file__).parent.parent / "figures"

Curves = Mapping[str, np.ndarray]

# Marker and dashes tell the curves apart in greyscale.
_LOOKS: dict[str, tuple[str, str, str, Any]] = {
    "capacity": ("Gaussian input, waterfilling", "#000000", "", "-"),
    "waterfilling": ("Waterfilling", "#000000", "", "-"),
    "joint": ("Joint precoder and distribution", "#D55E00", "o", "-"),
    "precoder": ("Precoder, uniform input", "#0072B2", "s", "--"),
    "mercury": ("Mercury/waterfilling", "#009E73", "^", "-."),
    "equal": ("Equal power", "#555555", "v", ":"),
}


def draw(ax: Axes, x: np.ndarray, curves: Curves, xlabel: str, ylabel: str) -> None:
    """One line for each curve, with about a dozen markers that avoid those of the others."""
    spacing = max(len(x) // 12, 1)
    for index, (name, y) in enumerate(curves.items()):
        label, colour, marker, dashes = _LOOKS[name]
        ax.plot(
            x, y, label=label, color=colour, marker=marker, linestyle=dashes, linewidth=1.3,
            markersize=4.5, markerfacecolor="white", markevery=(index % spacing, spacing),
        )  # fmt: skip
    ax.set(xlabel=xlabel, ylabel=ylabel, xlim=(x[0], x[-1]))
    ax.grid(color="0.88", linewidth=0.6)


def snr_for(rates: np.ndarray, snr_db: np.ndarray, curve: np.ndarray) -> np.ndarray:
    """The SNRs in dB at which a rising curve reaches `rates`; NaN outside its range."""
    return np.interp(rates, curve, snr_db, left=np.nan, right=np.nan)


def rate_figure(snr_db: np.ndarray, curves: Curves, what: str) -> Figure:
    """The rates, and beside them each design's distance from capacity, which shows small gains."""
    figure = Figure(figsize=(8.6, 3.7), layout="constrained")
    left, right = figure.subplots(1, 2)
    draw(left, snr_db, curves, "SNR (dB)", f"{what} (bit/use)")
    left.set_ylim(0, 9)
    rates = np.linspace(1, 7.5, 53)
    needed = {name: snr_for(rates, snr_db, curve) for name, curve in curves.items()}
    limit = needed.pop("capacity")
    gaps = {name: snrs - limit for name, snrs in needed.items()}
    draw(right, rates, gaps, f"{what} (bit/use)", "SNR above Gaussian input (dB)")
    right.set_ylim(0, 5)
    right.legend(handles=left.lines, fontsize=8.5, loc="upper left", handlelength=3)
    return figure


def print_gains(snr_db: np.ndarray, curves: Curves) -> None:
    """The SNR that the joint design saves over each other curve, at whole numbers of bits."""
    rates = np.arange(1, 8)
    print(f"{'bits':24}", *(f"{rate:6}" for rate in rates))
    for name in curves:
        if name != "joint":
            gains = snr_for(rates, snr_db, curves[name]) - snr_for(rates, snr_db, curves["joint"])
            print(f"{f'dB gained on {name}':24}", *(f"{gain:6.2f}" for gain in gains))


def save(name: str, figure: Figure, snr_db: np.ndarray, columns: Curves) -> None:
    """Write figures/NAME.png, and figures/NAME.csv with a row for each SNR."""
    FOLDER.mkdir(exist_ok=True)
    figure.savefig(FOLDER / f"{name}.png", dpi=200)
    with (FOLDER / f"{name}.csv").open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["snr_db", *columns])
        for snr, *values in zip(snr_db, *columns.values(), strict=True):
            writer.writerow([f"{snr:g}", *(f"{value:.4f}" for value in values)])
    print(f"wrote {FOLDER / name}.png and .csv")
