"""A code of your own: convolutional, with a Viterbi decoder. See viterbi_code.toml."""

import numpy as np


class Convolutional:
    """A terminated code of rate 1/len(generators); the default is the usual (133, 171) octal."""

    batch = 64  # NumPy works on this many frames at once

    def __init__(self, k: int = 250, generators: tuple[int, ...] = (0o133, 0o171)) -> None:
        self.memory = max(generators).bit_length() - 1
        self.k, self.n = k, (k + self.memory) * len(generators)
        # A register holds the newest bit in its top place, and the state in the others.
        registers = range(2 << self.memory)
        self.outputs = np.array([[(r & g).bit_count() % 2 for g in generators] for r in registers])

    def encode(self, bits: np.ndarray) -> np.ndarray:
        padded = np.pad(bits.astype(int), ((0, 0), (self.memory, self.memory)))
        windows = np.lib.stride_tricks.sliding_window_view(padded, self.memory + 1, axis=1)
        registers = windows @ (1 << np.arange(self.memory + 1))
        return self.outputs[registers].reshape(len(bits), self.n)

    def decode(self, llr: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        frames, states = len(llr), 1 << self.memory
        steps = llr.reshape(frames, -1, self.outputs.shape[1]).swapaxes(0, 1)
        cost = np.full((frames, states), np.inf)
        cost[:, 0] = 0
        choices = []
        for step in steps:
            # Register r leaves state r mod states and enters state r // 2. A one costs its LLR.
            paths = np.tile(cost, 2) + (step[:, None, :] * self.outputs).sum(axis=2)
            choices.append(paths[:, 1::2] < paths[:, ::2])
            cost = np.minimum(paths[:, 1::2], paths[:, ::2])
        state, bits = np.zeros(frames, int), []
        for choice in reversed(choices):
            register = 2 * state + choice[np.arange(frames), state]
            bits.append(register >> self.memory)
            state = register % states
        return np.stack(bits[::-1], axis=1)[:, : self.k], np.ones(frames, int)
