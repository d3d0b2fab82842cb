"""Finds the incidents in a history, so that nothing is learned from them.

It goes by the samples alone. If it read the agent's alerts, a score would depend on when the agent started.
"""

import numpy as np

from detectors.baseline.days import day_steps, habit
from detectors.baseline.window import Window
from detectors.kernels import Bools, Floats, block_maxima, count_true, held, median

# A move that holds for the first number of steps is compared with those that held for the second. So brief
# and lasting moves have habits of their own, and a burst a little longer than the others is one of them.
HOLDS = ((1, 1), (12, 6))
PARTS = 24  # of a day, which are left out whole
FENCE = 2  # times the habit; the days of light-tailed noise differ by much less
TAIL_POWER = 4  # it grows this steeply as the days differ, which was chosen on the first set of Bitbrains
FURTHEST_FENCE = 50  # however heavy the tail, so that an absurd sample is always beyond it
CLEAR = 6  # spreads by which a fall to nothing must stand out from the noise
RARE = 0.05  # a series that is at nothing for more of the time is one that switches on and off


def incidents(history: Window) -> Bools:
    """Series × step: where it went far beyond its habits, as with Tukey's fences, or fell to nothing."""
    steps = day_steps(history.judged, history.clock.step)
    part = max(steps // PARTS, 1)
    least = history.spread(history.residuals) + history.summary.resolution.quantum
    stopped = history.has_stopped() & (history.residuals < -CLEAR * least)
    stopped[:, 1:] &= stopped[:, :-1]  # one sample may be a scrape that went wrong
    stopped &= count_true(stopped) < RARE * history.summary.age
    found = block_maxima(stopped.astype(np.float32), part) > 0
    for moves in (history.residuals, -history.residuals):
        sizes = {
            width: block_maxima(held(moves, width), part).clip(0) + least for width in set(sum(HOLDS, ()))
        }
        for width, usual_width in HOLDS:
            beyond = _beyond_habit(sizes[width], sizes[usual_width], steps // part)
            found |= beyond
            # Also the parts before, in which the move had begun but had not yet held for long enough.
            for ahead in range(1, -(-usual_width // part) + 1):
                found[:, :-ahead] |= beyond[:, ahead:]
    return found.repeat(part, axis=1)[:, -history.judged :]


def _beyond_habit(sizes: Floats, usual_sizes: Floats, day: int) -> Bools:
    """Series × part: all that exceeds the habit, on the days that go past the fence."""
    # A move that is still going on teaches nothing yet, however small it is, or a refit would end its alert.
    raised = ~(usual_sizes <= median(block_maxima(usual_sizes, day)))  # a gap does not end it
    going_on = np.logical_and.accumulate(raised[:, ::-1], axis=1)[:, ::-1]
    days = block_maxima(np.where(going_on, np.nan, usual_sizes), day)
    usual = habit(days)
    # Where the habit stands far above the median day, the tail is heavy, and so the fence is further out.
    tail = np.minimum(usual / median(days), FURTHEST_FENCE)
    bad_days = block_maxima(sizes, day) > usual * np.minimum(FENCE * tail**TAIL_POWER, FURTHEST_FENCE)
    beyond = usual_sizes > usual
    found: Bools = beyond & bad_days.repeat(day, axis=1)[:, -sizes.shape[1] :] | going_on
    return found
