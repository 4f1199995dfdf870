"""Figures of results. Only the modules inside import Matplotlib, and none changes its settings."""

X_LABELS = {"snr_db": "SNR (dB)", "ebn0_db": "$E_b/N_0$ (dB)"}
Y_LABELS = {
    "fer": "Frame error rate",
    "ber": "Bit error rate",
    "ser": "Symbol error rate",
    "throughput": "Throughput (bits per channel use)",
}
