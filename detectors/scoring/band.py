"""The band around the expected value. A sample lies outside it just when it scores 50 or more."""

import numpy as np

from detectors.baseline.jobs import JobState
from detectors.kernels import Floats
from detectors.scoring.controls import Controls
from detectors.scoring.scale import joined
from detectors.series.detector import Evidence

WIDEST = 10  # times the least spread, if no detector in use judges single samples
INSIDE = 0.8  # a sample that does not alert lies at most this far towards the edge, unless it nearly does


def band(
    controls: Controls,
    observed: Floats,
    jobs: JobState,
    evidence: list[Evidence],
    thresholds: Floats,
    strength: Floats,
) -> tuple[Floats, Floats]:
    """Usually as wide as the least spike that could alert, around all that a job may do at that time.

    It narrows while a smaller but lasting move alerts, and makes room for a move that the tests excuse.
    """
    edges, summary, least = [], controls.window.summary, controls.window.least_spread()
    for sign, job_edge in ((-1, jobs.low), (1, jobs.high)):
        single = [
            place
            for place, one in enumerate(evidence)
            if (one.sign, one.width) == (sign, 1) and one.kind != "outage"
        ]
        of_least = joined(least / thresholds[:, place] for place in single)
        spike = least / np.where(of_least > 0, of_least, 1 / WIDEST)
        reach = np.maximum(spike * controls.unit / controls.method.sensitivity, controls.smallest)
        moved = sign * (observed - controls.expected)
        at_fifty = moved / np.maximum(strength, INSIDE)
        narrowed = np.where(moved > 0, np.minimum(reach, np.maximum(at_fifty, controls.smallest)), reach)
        for_a_job = np.fmax(sign * (summary.units.original(job_edge) - controls.expected), 0)
        calm = np.maximum(reach + for_a_job, at_fifty)
        edges.append(controls.expected + sign * np.where(strength >= 1, narrowed, calm))
    lower, upper = edges
    lowest = np.where(summary.resolution.never_negative, 0, -np.inf)
    return np.maximum(lower, np.minimum(lowest, np.minimum(observed, controls.expected))), upper
