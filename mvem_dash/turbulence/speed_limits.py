"""Range limits that remove faults, but not the flow of a gale or a wind tunnel."""

from collections.abc import Sequence

import numpy as np

from mvem_dash.series import Floats
from mvem_dash.turbulence.spikes import Mask

_BLOCK = 200  # samples that are judged together
_DEVIATIONS_PER_MAD = 1.4826
_REACHED, _ALLOWED = 4.0, 8.0  # standard deviations beyond a block's median


def limit_for_flow(
    customary: float, limited: Sequence[Floats], velocity: Sequence[Floats], kept: Mask
) -> float:
    """The customary limit on the `limited` components, or a wider one if the flow reaches it.

    A block of samples is flow if it varies, and is either smooth or steady against its own speed.
    A stuck error code does not vary, and the noise of a wet or dry sensor is neither.
    """
    if np.count_nonzero(kept) < 3:
        return customary
    speed = np.sqrt(sum(np.median(_blocks(one, kept), axis=1) ** 2 for one in velocity))
    widest = customary
    for component in limited:
        blocks = _blocks(component, kept)
        level, spread = np.abs(np.median(blocks, axis=1)), _spread(blocks)
        smooth = _spread(np.diff(blocks, axis=1)) < spread  # white noise gives √2 times as much
        is_flow = (spread > 0) & (smooth | (spread < speed / 2))
        reaches = is_flow & (level + _REACHED * spread > customary)
        # One block in a hundred is a gust's chance, which the customary limit is made for.
        if np.count_nonzero(reaches) > len(blocks) / 100:
            widest = max(widest, float(np.max((level + _ALLOWED * spread)[reaches])))
    return customary if widest == customary else float(np.ceil(widest))


def _blocks(component: Floats, kept: Mask) -> Floats:
    values = component[kept]
    size = min(_BLOCK, len(values))
    whole = values[: len(values) // size * size].reshape(-1, size)
    return np.vstack([whole, values[-size:]]) if len(values) % size else whole


def _spread(blocks: Floats) -> Floats:
    deviations = np.abs(blocks - np.median(blocks, axis=1, keepdims=True))
    return _DEVIATIONS_PER_MAD * np.median(deviations, axis=1)
