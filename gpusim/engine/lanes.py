"""Lanes as bits: lane l is bit l % 32 of word l // 32."""

import numpy as np

from gpusim.arrays import Flags, Words32

MAX_LANES = 512


def lane_bits(lanes: int) -> int:
    """The bits that a node takes: the lanes, rounded up to a power of two."""
    return 1 << (lanes - 1).bit_length()


def pack_masks(flags: Flags) -> Words32:
    """[..., lane] to [..., word], with a whole number of words for each mask."""
    packed = np.packbits(flags, axis=-1, bitorder="little")
    masks = np.zeros((*flags.shape[:-1], max(4, lane_bits(flags.shape[-1]) // 8)), np.uint8)
    masks[..., : packed.shape[-1]] = packed
    return masks.view("<u4")


def pack_state(node_masks: Words32, lanes: int) -> Words32:
    """[node, word] to one run of bits, in which lane l of node v is bit v * lane_bits + l."""
    bits = lane_bits(lanes)
    if bits >= 32:
        return node_masks.ravel()
    cells = np.pad(node_masks[:, 0], (0, -len(node_masks) % (32 // bits))).reshape(-1, 32 // bits)
    state: Words32 = np.bitwise_or.reduce(cells << np.arange(0, 32, bits, dtype=np.uint32), axis=1)
    return state


def unpack_state(state: Words32, nodes: int, lanes: int) -> Words32:
    """The inverse of pack_state."""
    bits = lane_bits(lanes)
    if bits >= 32:
        return state.reshape(nodes, -1)
    cells = state[:, None] >> np.arange(0, 32, bits, dtype=np.uint32) & np.uint32((1 << bits) - 1)
    return cells.reshape(-1, 1)[:nodes]
