"""The time and memory of a sliding window at the size of the thesis's largest service."""

import argparse
import resource
import time

import numpy as np

from detectors.fleet import FleetParameters, FleetWindow
from detectors.kernels import Floats

WINDOW = 288


def plain_sign_step(points: Floats) -> Floats:
    """The peer: one step of the sign test alone, without a Gram matrix."""
    directions = np.empty_like(points)
    for member, point in enumerate(points):
        differences = point - points
        lengths = np.linalg.norm(differences, axis=1)
        lengths[member] = 1
        directions[member] = (differences / lengths[:, None]).sum(axis=0) / (len(points) - 1)
    return directions


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--members", type=int, default=4500)
    parser.add_argument("--counters", type=int, default=211)
    arguments = parser.parse_args()
    members, counters = range(arguments.members), range(arguments.counters)
    window = FleetWindow(FleetParameters(), WINDOW, 300)
    random = np.random.default_rng(0)
    ring = np.empty((window.reach, len(members), len(counters)), np.float32)

    def arrive(step: int) -> None:
        values = random.standard_normal(dtype=np.float32, out=ring[step % len(ring)])
        values[0, 0] += 6

    def read(start: int, stop: int) -> Floats:
        return np.moveaxis(ring[np.arange(start, stop) % len(ring)], 0, -1).astype(float, order="C")

    first = 10 * WINDOW - 1
    for step in range(first - window.reach + 1, first):
        arrive(step)
    seconds = []
    for now in range(first, first + 25):
        arrive(now)
        began = time.process_time()
        judgement = window.judge(read, now, members, counters)
        seconds.append(time.process_time() - began)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    began = time.process_time()
    plain_sign_step(read(now, now + 1)[..., 0])
    plain = time.process_time() - began

    cold, *steps = seconds
    usual = np.median(steps)
    print(f"{len(members)} members × {len(counters)} counters, in processor time")
    print(f"suspects: {np.flatnonzero(judgement.suspect == 1).tolist()}; the fault is in member 0")
    print(f"cold start: {cold:.3g} s")
    print(f"step: {usual:.3g} s, or {usual / plain:.2g} times a plain sign test's {plain:.3g} s")
    print(f"last step of a block: {max(steps[11::12]):.3g} s; first: {max(steps[::12]):.3g} s")
    print(f"peak memory: {peak / 1e9:.2f} GB, with {ring.nbytes / 1e9:.2f} GB of samples")


if __name__ == "__main__":
    main()
