"""`check_design` passes sound designs with any streams, and names what is wrong with the others."""

import numpy as np
import pytest

from linksim.testing import check_design


class RandomBeams:
    def design(self, h, noise_var, goal, rng):
        return self.beams(h, goal, rng.permutation(h.shape[2])), goal.constellation.amplitude_pmf

    def beams(self, h, goal, antennas):
        streams = goal.constellation.streams
        return np.tile(np.eye(h.shape[2])[:, antennas[:streams]], (len(h), 1, 1)) / np.sqrt(streams)


class Square(RandomBeams):
    def design(self, h, noise_var, goal):
        return np.eye(h.shape[2])[None] / np.sqrt(h.shape[2]), goal.constellation.amplitude_pmf


class OwnGenerator(RandomBeams):
    def __init__(self):
        self.rng = np.random.default_rng(1)

    def design(self, h, noise_var, goal, rng):
        return super().design(h, noise_var, goal, self.rng)


class RarelyRandom(RandomBeams):
    def design(self, h, noise_var, goal):
        antennas = np.roll(np.arange(4), np.random.random() < 1e-12)  # noqa: NPY002
        return self.beams(h, goal, antennas), goal.constellation.amplitude_pmf


class FalselyBatched(RandomBeams):
    batched = True

    def design(self, h, noise_var, goal):
        best = np.argsort(-abs(h).sum(axis=(0, 1)))
        return self.beams(h, goal, best), goal.constellation.amplitude_pmf


class LoudAgain(RandomBeams):
    def precode(self, h, noise_var, goal, constellation):
        return 2 * self.beams(h, goal, np.arange(4))


@pytest.mark.parametrize("design", [RandomBeams(), "none", "mercury", "adaptive"])
@pytest.mark.parametrize("streams", [1, 3])
def test_sound_designs_pass_with_fewer_streams(design, streams):
    check_design(design, tx=4, rx=3, streams=streams)


@pytest.mark.parametrize(
    ("design", "complaint"),
    [
        (Square, r"\(1, 4, 2\)"),
        (OwnGenerator, "different designs.*rng"),
        (RarelyRandom, "global random generator"),
        (FalselyBatched, "other frames of the call"),
        (LoudAgain, "= 4; it must be 1"),
    ],
)
def test_a_faulty_design_is_told_its_fault(design, complaint):
    with pytest.raises(AssertionError, match=complaint):
        check_design(design(), tx=4, streams=2)
