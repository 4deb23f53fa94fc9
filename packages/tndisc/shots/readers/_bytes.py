"""Bits packed eight to a byte, as `numpy.packbits`, Qiskit and Stim give them."""

import numpy as np
from jaxtyping import Int8, Integer

from .._options import Options, ask
from ._strings import known_width

_ORDERS = (
    f"{ask('bit_order', 'site0-left', 'site0-right', 'little')}: site0-left for numpy.packbits, site0-right for "
    "Qiskit's BitArray, and little for Stim or bitorder='little'"
)


def are_packed(array: np.ndarray, options: Options) -> bool:
    """Whether a matrix has just the bytes that the known width needs."""
    width = known_width(options) or (0 if options.sites else getattr(options.shape, "sites", 0))
    fits = array.ndim == 2 and array.shape[1] == (width + 7) // 8 != width and len(array) != width
    return fits and array.dtype.kind in "iu" and array.min() >= 0 and array.max() <= 255


def unpacked(array: Integer[np.ndarray, "rows bytes"], options: Options) -> Int8[np.ndarray, "rows sites"]:
    """The bits, site 0 first. The padding must be zeros, which checks the order."""
    width = known_width(options) or getattr(options.shape, "sites", 0)
    if (order := options.bit_order or {"qiskit": "site0-right"}.get(options.format or "")) is None:
        raise ValueError(f"its bits are packed in bytes, in an order that it does not tell; pass {_ORDERS}")
    bits = np.unpackbits(array.astype(np.uint8), axis=1, bitorder="little" if order == "little" else "big")
    bits = bits[:, ::-1] if order == "site0-right" else bits
    if bits[:, width:].any():
        raise ValueError(
            f"read as {order}, its bytes have bits beyond the {width} sites; check the width, and {_ORDERS}"
        )
    return bits[:, :width].view(np.int8)


def check_not_packed(array: np.ndarray, options: Options) -> None:
    """Bytes take many values, where a mark of lost sites is one value among zeros and ones."""
    if (
        options.missing is not None
        or options.outcome_codes
        or options.written_levels > 2
        or array.dtype.kind not in "iu"
    ):
        return
    values = np.unique(array[:10_000])
    marked = (values > 1).sum() == 1 and (1 in values or array.dtype != np.uint8)
    if values[0] >= 0 and 7 < values[-1] <= 255 and not marked:
        raise ValueError(
            f"it holds numbers up to {values[-1]}; if they are bits packed in bytes, give the number of sites with "
            f"{ask('width', 'N')}, and their order with {_ORDERS}. If they are levels, pass {ask('levels', 'N')}"
        )
