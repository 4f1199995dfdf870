"""Sionna's side of beside_sionna.py, which runs it with a Python that has Sionna 2.

It answers each line `[chain, snr_db, frames]` of its input with the CPU seconds and the frame
errors of one batch, on one thread.
"""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

# Takes a batch size and a noise variance, and returns the sent and the decoded bits.
Chain = Callable[[int, float], tuple[Any, Any]]


def qpsk_on_awgn(phy: Any, k: int, n: int) -> Chain:
    encoder = phy.fec.ldpc.LDPC5GEncoder(k, n, num_bits_per_symbol=2)
    decoder = phy.fec.ldpc.LDPC5GDecoder(encoder, num_iter=20)
    source, channel = phy.mapping.BinarySource(), phy.channel.AWGN()
    mapper, demapper = phy.mapping.Mapper("qam", 2), phy.mapping.Demapper("app", "qam", 2)

    def chain(frames: int, noise_var: float) -> tuple[Any, Any]:
        bits = source([frames, k])
        return bits, decoder(demapper(channel(mapper(encoder(bits)), noise_var), noise_var))

    return chain


def three_passes(phy: Any, torch: Any, k: int, n: int, antennas: int) -> Chain:
    """16-QAM with a new matrix for each channel use: LMMSE, then twice MMSE-PIC."""
    encoder = phy.fec.ldpc.LDPC5GEncoder(k, n, num_bits_per_symbol=4)
    soft = phy.fec.ldpc.LDPC5GDecoder(encoder, num_iter=20, hard_out=False, return_infobits=False)
    last = phy.fec.ldpc.LDPC5GDecoder(encoder, num_iter=20)
    source, mapper = phy.mapping.BinarySource(), phy.mapping.Mapper("qam", 4)
    channel = phy.channel.FlatFadingChannel(antennas, antennas, return_channel=True)
    linear = phy.mimo.LinearDetector("lmmse", "bit", "app", "qam", 4)
    canceller = phy.mimo.MMSEPICDetector("bit", "app", 1, "qam", 4)

    def chain(frames: int, noise_var: float) -> tuple[Any, Any]:
        bits = source([frames, k])
        y, h = channel(mapper(encoder(bits)).reshape(-1, antennas), noise_var)
        covariance = noise_var * torch.eye(antennas, dtype=y.dtype).expand(len(y), -1, -1)
        llr = linear(y, h, covariance)
        for _ in range(2):
            llr = canceller(y, h, covariance, soft(llr.reshape(frames, n)).reshape(llr.shape))
        return bits, last(llr.reshape(frames, n))

    return chain


def main() -> None:
    import torch
    from sionna import phy

    torch.set_num_threads(1)
    phy.config.seed = 1
    chains = {
        "short": qpsk_on_awgn(phy, 1024, 2048),
        "long": qpsk_on_awgn(phy, 8448, 16896),
        "iterative": three_passes(phy, torch, 1024, 2048, 4),
    }
    for line in sys.stdin:
        name, snr_db, frames = json.loads(line)
        start = time.process_time()
        with torch.no_grad():
            sent, decoded = chains[name](frames, 10 ** (-snr_db / 10))
        errors = int((sent != decoded).any(dim=1).sum())
        print(json.dumps([time.process_time() - start, errors]), flush=True)


if __name__ == "__main__":
    main()
