"""Fig. 4: mean mutual information of 16-QAM in 2×2 Rayleigh fading. `python runs/fig4.py`

A rate depends on H only through ‖H‖²·SNR and through t = (λ₁ − λ₂)/(λ₁ + λ₂), where λ are the
eigenvalues of HʰH. The Wishart density (λ₁ − λ₂)²·exp(−λ₁ − λ₂) makes the two independent: ‖H‖²
follows Gamma(4), and t has the density 3t² on [0, 1]. So the mean is a double integral, and one
table of designs serves every SNR with none of the noise of random draws.
"""

import numpy as np
from paper_figure import print_gains, rate_figure, save
from scipy.interpolate import CubicSpline
from scipy.stats import gamma

from linksim.design import capacity, optimize

SNR_DB = np.arange(-10, 22.1, 0.5)
# The values of ‖H‖²·SNR at which channels are designed.
TABLE_DB = np.arange(-18, 34.1, 2)


def mean_rates(design: str) -> np.ndarray:
    """The mean at each of `SNR_DB`, by Gauss–Legendre quadrature over t."""
    nodes, weights = np.polynomial.legendre.leggauss(10)
    # t = 1 − u² crowds the nodes where the weak mode fades, and the rates change fastest.
    u = (nodes + 1) / 2
    t = 1 - u**2
    channels = [np.diag(np.sqrt([1 + each, 1 - each]) / np.sqrt(2)) for each in t]
    table = np.array([[rate(design, h, db) for h in channels] for db in TABLE_DB])
    by_energy = CubicSpline(TABLE_DB, table @ (3 * t**2 * u * weights))
    energies_db = 10 * np.log10(gamma(4).ppf((np.arange(4000) + 0.5) / 4000))
    return by_energy(np.clip(SNR_DB[:, None] + energies_db, *TABLE_DB[[0, -1]])).mean(axis=1)


def rate(design: str, h: np.ndarray, snr_db: float) -> float:
    if design == "capacity":
        return capacity(h, snr_db).value
    return optimize(h, snr_db, "16qam", design).mi


def main() -> None:
    names = ("capacity", "joint", "precoder", "mercury", "equal")
    curves = {name: mean_rates(name) for name in names}
    print_gains(SNR_DB, curves)
    save("fig4", rate_figure(SNR_DB, curves, "Mean mutual information"), SNR_DB, curves)


if __name__ == "__main__":
    main()
