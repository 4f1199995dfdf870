"""Whether a link can send the entries of a codebook that was not made for it."""

from linksim.design.feedback.codebook import FeedbackCodebook
from linksim.design.margins.losses import stream_modulations
from linksim.modulation import Constellation
from linksim.protocols import DesignGoal
from linksim.shaping import entropy
from linksim.support.errors import InputError

# In bits a stream. The link flattens a distribution to make up for this much.
_ENTROPY_TOLERANCE = 0.02


def check_fit(codebook: FeedbackCodebook, goal: DesignGoal) -> None:
    """Raise InputError unless it can."""
    (_, tx, streams), reference = codebook.precoders.shape, goal.constellation
    read_as = f"the codebook's shape {codebook.precoders.shape} is read as (entries, tx, streams)"
    if goal.channel is not None and tx != goal.channel.tx:
        raise InputError(f"{read_as}, but the channel has {goal.channel.tx} transmit antennas")
    if streams != reference.streams:
        raise InputError(
            f"{read_as}, but the link has {reference.streams} streams; set streams = {streams}"
        )
    if codebook.constellations is None:
        if codebook.precoders[..., ~reference.active].any():
            raise InputError(
                f"the codebook gives power to a stream that is off in {reference.name}"
            )
        return
    inputs = {(each.name, each.amplitude_pmf.tobytes()): each for each in codebook.constellations}
    if len(inputs) > 1 and goal.fades > 1:
        raise InputError(
            "the codebook's entries have different modulations or distributions, so a frame can "
            f"use only one entry, but this link has {goal.fades} fades or subbands in a frame"
        )
    for each in inputs.values():
        if not _can_send(each, goal):
            raise InputError(
                f"the codebook has an entry with {each.name} and {each.entropy:.4g} bits of "
                "entropy, which does not suit this link; it was made for another modulation, "
                "code or rate"
            )


def _can_send(constellation: Constellation, goal: DesignGoal) -> bool:
    needed = goal.entropy_of(stream_modulations(constellation)) if goal.entropy_of else None
    if needed is None:
        return False
    if goal.entropy is None:
        uniform = constellation.with_pmf(None).amplitude_pmf
        return bool(abs(constellation.amplitude_pmf - uniform).max() <= 1e-6)
    shaped = sum(levels > 1 for levels in constellation.stream_levels)
    surplus = entropy(constellation.amplitude_pmf).sum() - needed
    return bool(abs(surplus) <= shaped * _ENTROPY_TOLERANCE + 1e-9)
