"""Fits a link's code to its decoder, its modulation, its rate and its HARQ."""

from typing import Any, NamedTuple

from linksim.link.coder import MAX_CODE_LENGTH, Coder, CRCCoder
from linksim.link.designer import chooses_modulations
from linksim.link.harq import Harq
from linksim.link.hooks import has_hook, hook
from linksim.link.payload import ShapedPayload, UniformPayload, is_shaped, shaped_payload
from linksim.link.shaper import CodeShape
from linksim.modulation import Constellation
from linksim.plugins.guard import Guarded, for_other_blocks
from linksim.support.errors import InputError, located
from linksim.support.members import nearest_members


class FittedCode(NamedTuple):
    """The code of one transmission, the calls into that of all of them, and what it carries."""

    code: Guarded
    coder: Coder
    payload: UniformPayload | ShapedPayload


def fit_code(
    code: Any,
    decoder: Any,
    uniform: Constellation,
    bit_mapper: Any,
    matcher: Guarded,
    design: Guarded,
    rate: float | None,
    harq: Harq,
) -> FittedCode:
    """Raises InputError for a combination that cannot work."""
    if decoder is not None and hasattr(code, "with_decoder"):
        code = code.with_decoder(for_other_blocks("decoder", decoder))
    loads = chooses_modulations(design)
    if loads and bit_mapper is not None:
        raise InputError(f"bit_mapper lists the levels of one modulation, but {design} has many")
    # A code's own interleaver is made for one modulation with uniform input. Elsewhere it is
    # told of 1 bit a symbol, which turns it off, and the mapper interleaves.
    standard = len(set(uniform.stream_bits)) == 1 and bit_mapper is None
    coder = _coder(code, uniform, standard and not loads, harq)
    shapes = bool(getattr(design.block, "shapes", False)) and not loads
    payload: UniformPayload | ShapedPayload
    if is_shaped(CodeShape(coder.n, coder.k, None), uniform, rate, shapes):
        coder = _coder(code, uniform, False, harq)
        shape = CodeShape(coder.n, coder.k, coder.systematic)
        payload = shaped_payload(shape, uniform, bit_mapper, matcher, rate, loads)
    else:
        in_order = standard and hook(coder.code.block, "in_symbol_order") is True
        if in_order and loads:
            # The link's own loading is worth up to 0.9 dB more with the code's interleaver. The
            # mapper spreads the word again for any other loading, whose weak stream may be lost.
            coder = _coder(code, uniform, True, harq)
            in_order = getattr(coder.code.block, "bits", 1) > 1
        payload = UniformPayload(CodeShape(coder.n, coder.k, None), uniform, bit_mapper, in_order)
    if harq.incremental:
        return FittedCode(coder.code, _incremental(coder, payload, harq.transmissions), payload)
    return FittedCode(coder.code, coder, payload)


def _coder(code: Any, uniform: Constellation, standard: bool, harq: Harq) -> Coder:
    if has_hook(code, "fitted"):
        with located("code"):
            code = code.fitted(uniform.bits if standard else 1, int(uniform.active.sum()))
    guarded = Guarded("code", code)
    needs_crc = harq.transmissions > 1 and not guarded.offers("decode_checked")
    return CRCCoder(guarded) if needs_crc else Coder(guarded)


def _incremental(first: Coder, payload: Any, transmissions: int) -> Coder:
    if not first.code.offers("incremental"):
        raise InputError(
            f'harq: combining = "ir" needs redundancy versions, which {first.code} lacks; '
            'use the code nr or nr-transport, or combining = "chase"'
        )
    decoding = "decode", "decode_checked", "decode_soft"
    if "incremental" not in nearest_members(first.code.block, "incremental", *decoding):
        raise InputError(
            f'harq: with combining = "ir" the inherited incremental() would bypass the decoding of '
            f'{first.code}; give it an incremental() of its own, or use combining = "chase"'
        )
    if payload.entropy is not None:
        raise InputError(
            'harq: with combining = "ir" parity bits become amplitudes, which cannot be shaped; '
            'use combining = "chase", or leave rate out'
        )
    with located("code"):
        whole = Guarded("code", first.code.block.incremental(transmissions))
    coder = Coder(whole, transmissions * MAX_CODE_LENGTH)
    if (coder.n, coder.k) != (transmissions * first.n, first.k) or not whole.offers(
        "decode_checked"
    ):
        raise InputError(
            f"harq: incremental({transmissions}) of {first.code} must give a code with "
            f"n = {transmissions * first.n}, the same k, and decode_checked"
        )
    return coder
