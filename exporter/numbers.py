"""Numbers as text, a whole array at a time."""

import msgspec
import numpy as np

from detectors.kernels import Floats

_GAP = np.fromiter([msgspec.Raw(b"")], object)


def significant(values: Floats, digits: int = 6) -> Floats:
    """Rounded, so that they are short to write."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        scale = 10.0 ** (digits - 1 - np.floor(np.log10(np.abs(values, dtype=float))))
        rounded = np.rint(values * scale) / scale
    return np.where(np.isfinite(rounded), rounded, values)


def texts(values: Floats) -> list[bytes]:
    """Each number of a flat array, or each row of a table with commas between. A gap is empty."""
    if not len(values):
        return []
    # Mending the text afterwards would take as long as writing it.
    numbers, is_whole = values.astype(object), (values == np.rint(values)) & (np.abs(values) < 1e16)
    numbers[is_whole] = values[is_whole].astype(np.int64)
    numbers[~np.isfinite(values)] = _GAP
    text = msgspec.json.encode(numbers.tolist())
    return text[1:-1].split(b",") if values.ndim == 1 else text[2:-2].split(b"],[")
