"""A fall to nothing. It matters however often it has happened, and more the longer nothing comes."""

import numpy as np

from detectors.baseline.window import STEADY_STEPS, Window
from detectors.kernels import Floats, last, pad, rows_with, slide

WIDTHS = (1, 2, 4, 8, 16, 24)  # steps; the last is two hours by default
CONTEXT = max(WIDTHS) + STEADY_STEPS
NEARLY_NOTHING = 0.2  # of what is usual. A series that falls so far by habit may also touch nothing


def outage(window: Window) -> Floats:
    """What the latest steps with nothing lack, as the size of one residual that is as improbable."""
    nothing = window.has_stopped(NEARLY_NOTHING) if window.is_history else window.has_stopped()
    evidence = np.zeros((len(nothing), window.judged), np.float32)
    if len(rows := rows_with(nothing)):
        lacking = pad(np.where(nothing[rows], -window.residuals[rows], np.nan), CONTEXT)
        totals = (
            slide(np.add, last(lacking, window.judged + width - 1), width) / width**0.5 for width in WIDTHS
        )
        evidence[rows] = np.fmax.reduce([evidence[rows], *totals])
    return evidence
