"""Finds the step and the phase that a file's times keep to."""

import numpy as np

from detectors.kernels import Ints

ROUND_STEPS = (86_400_000, 3_600_000, 60_000, 5000, 1000, 100, 10, 1)  # milliseconds, roundest first


def usual_step(spacings: Ints) -> int:
    """The most common spacing, counting those within a fifth of each other as one."""
    spacings = np.sort(spacings)
    distinct = np.unique(spacings)
    low, high = np.searchsorted(spacings, distinct / 1.2), np.searchsorted(spacings, distinct * 1.2, "right")
    # Of equally common ones, a gap's multiple of the step and a stray short one lie farthest out.
    tied = np.flatnonzero(high - low == (high - low).max())
    best = tied[np.argmin(np.abs(distinct[tied] - spacings[(len(spacings) - 1) // 2]))]
    alike = spacings[low[best] : high[best]]
    middle = float(np.median(alike))
    if np.mean(alike == middle) >= 0.75:  # regular, however odd
        return round(middle)
    rounded = (unit * round(middle / unit) for unit in ROUND_STEPS)
    return next((step for step in rounded if abs(step - middle) <= 0.03 * middle), round(middle))


def usual_phase(times: Ints, step: int) -> int:
    """The most common time modulo the step; 0 if none has a majority and 0 fits as well."""
    phases, counts = np.unique(times % step, return_counts=True)
    tied = phases[counts == counts.max()]
    best = int(tied[len(tied) // 2])

    def within_reach(phase: int) -> int:
        return int(counts[(phases - phase + step // 10) % step <= 2 * (step // 10)].sum())

    return 0 if 2 * counts.max() <= len(times) and within_reach(0) >= within_reach(best) else best


def step_numbers(times: Ints, step: int, phase: int) -> Ints:
    """The nearest grid time if within a tenth of a step, else the next: no row may hold later data."""
    return -((phase + step // 10 - times) // step)
