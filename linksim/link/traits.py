"""What can be said of a link's frames without running one."""

from typing import Any

from linksim.design.kinds import DESIGNS
from linksim.detection import MMSE, MMSEPIC, ZF, KBest
from linksim.link.chain import Chain

# Stored ids rest on this order. All other settings follow in that of the alphabet.
_FIRST_IN_ID = (
    "channel", "modulation", "code", "design", "detector", "matcher", "rate", "bit_mapper",
    "streams", "passes", "harq",
)  # fmt: skip


def revision(link: Chain) -> int:
    """The revision of the model, which is a part of the link's id.

    Raise it for the links whose frames a change alters, and for no others: their stored counts
    are then set aside, and all the rest stay in use. tests/golden holds the frames to it.
    """
    goal, detector = link.goal, link.detector.block
    if (
        link.channel.estimation_error  # the receiver takes the mean of H given its estimate
        or (goal.tx_error and goal.groups is not None)  # a subband has one error
        or (type(detector) is MMSEPIC and detector.iterations > 1)  # it feeds back extrinsic values
        or (type(detector) in (MMSE, ZF, KBest) and goal.constellation.interferes_with_a_mean)
        or link.channel.noise_relies_on_draw(link.blocks)  # no other frame's draw comes between
    ):
        return 3
    # Many matrices are decomposed side by side, which gives singular vectors of other phases.
    if link.tx > 2 and link.goal.fades > 1 and not has_design(link, "none"):
        return 2
    return 1


def has_design(link: Chain, *kinds: str) -> bool:
    """Whether the link's design is one of these built-in kinds."""
    return any(type(link.design.block) is DESIGNS.get(kind) for kind in kinds)


def sends_on_eigenmodes(link: Chain) -> bool:
    """Whether each stream goes to one eigenmode of the channel that the design sees."""
    unrotated = has_design(link, "precoder", "joint") and not link.design.block.rotation
    return unrotated or has_design(link, "equal", "waterfilling", "mercury", "adaptive")


def is_ideal(link: Chain) -> bool:
    """Whether both ends know the present H exactly, at no cost, and have perfect hardware."""
    settings, goal = link.settings, link.goal
    impaired = settings.pilots or settings.tx_impairments or settings.rx_impairments
    errs = link.channel.estimation_error or goal.tx_error or goal.csi_correlation != 1
    return not (impaired or errs or link.channel.is_delayed)


def detector_matters(link: Chain) -> bool:
    """False if the streams reach a built-in detector without interference between them."""
    if not link.detector.trusted:
        return True
    stacked = link.transmissions > 1 and link.codeword.harq.combining == "symbols"
    exact = is_ideal(link) and link.goal.groups is None and not stacked
    return not ((exact and sends_on_eigenmodes(link)) or link.goal.constellation.active.sum() == 1)


def scale_free(link: Chain) -> bool:
    """Whether a frame's fate depends on the channel and the noise through H/σ alone."""
    plain = is_ideal(link) and not link.channel.has_own_noise
    return link.design.trusted and link.detector.trusted and plain


def identity(link: Chain) -> dict[str, Any]:
    """What decides the link's counts, in one form however the arguments were spelled."""
    bit_mapper = link.settings.bit_mapper
    values = link.arguments | {
        "modulation": link.goal.constellation.modulation,
        "code": link.code.block,
        "decoder": None,  # it is a part of the code
        "matcher": link.settings.matcher if link.codeword.is_shaped else None,
        "rate": link.goal.rate,
        "bit_mapper": None if bit_mapper is None else [int(level) for level in bit_mapper],
        "streams": None if link.streams == link.tx else link.streams,
        "passes": None if link.decoding.passes == 1 else link.decoding.passes,
        "harq": link.codeword.harq.setting,
        "estimator": link.estimator,
    }
    # A setting that changes nothing is left out, so that ids survive new settings.
    names = [*_FIRST_IN_ID, *sorted(values.keys() - _FIRST_IN_ID)]
    return {
        name: values[name] for name in names if values[name] is not None or name == "bit_mapper"
    }
