"""Fig. 2: the stronger mode's share of the power, with 16-QAM. `python runs/fig2.py`"""

import numpy as np
from matplotlib.figure import Figure
from paper_figure import CHANNEL, draw, save

from linksim.design import optimize

# Above 18 dB the joint design carries almost all 8 bits with any of a wide range of shares.
SNR_DB = np.arange(-2, 18.1, 0.5)


def main() -> None:
    percent = {
        design: np.array([100 * optimize(CHANNEL, db, "16qam", design).powers[0] for db in SNR_DB])
        for design in ("waterfilling", "joint", "mercury", "equal")
    }
    figure = Figure(figsize=(5, 3.7), layout="constrained")
    ax = figure.subplots()
    draw(ax, SNR_DB, percent, "SNR (dB)", "Power on the stronger mode (%)")
    ax.set(ylim=(0, 103), xticks=SNR_DB[::4])
    ax.legend(fontsize=8.5, loc="lower left", handlelength=3)
    save("fig2", figure, SNR_DB, percent)


if __name__ == "__main__":
    main()
