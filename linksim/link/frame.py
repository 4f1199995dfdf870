"""The record of one frame on its way through a link."""

from dataclasses import dataclass, field, fields

import numpy as np

from linksim.modulation import Constellation


@dataclass(eq=False)
class Frame:
    """Every intermediate array of one frame, in the order of the chain.

    Attributes:
        index: The frame's index at its seed and SNR.
        noise_var: σ², the variance of the complex noise at each antenna; the power P is 1.
        h: Channel matrices (blocks, rx, tx).
        precoder: G, (blocks, tx, tx).
        constellation: The symbols and priors of this frame.
        data: Data bits (data_bits,).
        message: The code's input (k,): the data, after the matcher if there is one.
        codeword: (n,).
        x: Symbols of unit mean power, (blocks, uses, streams). G·x goes on the air.
        y: Received vectors (blocks, uses, rx).
        h_estimate: H as the receiver knows it.
        llr: The decoder's input (n,), in codeword order.
        decoded_message: (k,).
        decoded_data: (data_bits,).
        iterations: Decoder iterations spent.
        bit_errors: Wrong data bits. At least 1 if the matcher's inverse rejects the message.
    """

    index: int
    noise_var: float
    h: np.ndarray
    precoder: np.ndarray
    constellation: Constellation
    data: np.ndarray
    message: np.ndarray
    codeword: np.ndarray
    x: np.ndarray
    y: np.ndarray
    h_estimate: np.ndarray
    llr: np.ndarray
    decoded_message: np.ndarray = field(init=False)
    decoded_data: np.ndarray = field(init=False)
    iterations: int = field(init=False)
    bit_errors: int = field(init=False)

    def __repr__(self) -> str:
        return f"<Frame {self.index}: {self.bit_errors} bit errors, {self.iterations} iterations>"

    def arrays(self) -> dict[str, np.ndarray]:
        """The attributes as plain arrays, with `amplitude_pmf` for the constellation."""
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        values["amplitude_pmf"] = values.pop("constellation").amplitude_pmf
        return {name: np.asarray(value) for name, value in values.items()}
