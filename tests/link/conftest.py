import numpy as np
import pytest

from linksim.link.chain import count_frames, parts_of
from linksim.link.counting import FrameCounts
from linksim.support.randomness import FrameRandomness


@pytest.fixture(scope="session")
def counted():
    """The counts of a link's first frames, run in batches as a campaign runs them."""

    def counted(link, snr_db, frames):
        batches = count_frames(parts_of(link), snr_db, FrameRandomness(1, snr_db), range(frames))
        return FrameCounts(*map(np.concatenate, zip(*batches, strict=True)))

    return counted
