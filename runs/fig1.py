"""Fig. 1: mutual information of 16-QAM on the constant channel. `python runs/fig1.py`"""

import numpy as np
from paper_figure import CHANNEL, print_gains, rate_figure, save

from linksim.design import capacity, optimize

SNR_DB = np.arange(-8, 22.1, 0.5)


def main() -> None:
    curves = {"capacity": np.array([capacity(CHANNEL, snr_db).value for snr_db in SNR_DB])}
    accuracies = {}
    for design in ("joint", "precoder", "mercury", "equal"):
        results = [optimize(CHANNEL, snr_db, "16qam", design) for snr_db in SNR_DB]
        curves[design] = np.array([result.mi for result in results])
        accuracies[f"{design}_accuracy"] = np.array([result.mi_accuracy for result in results])
    print_gains(SNR_DB, curves)
    save("fig1", rate_figure(SNR_DB, curves, "Mutual information"), SNR_DB, curves | accuracies)


if __name__ == "__main__":
    main()
