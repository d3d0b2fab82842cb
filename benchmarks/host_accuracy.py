"""The host score's average precision on the labelled servers of ASD, beside scikit-learn's forest."""

import argparse
import json
from pathlib import Path

import numpy as np
from sklearn.ensemble import IsolationForest
from sklearn.metrics import average_precision_score

from benchmarks.host_simulation import DAY_STEPS, replayed
from detectors.kernels import Floats, by_group, median

TUNED_ON = ("server-1", "server-2", "server-3")
WEEK_STEPS = 7 * DAY_STEPS


def peer(values: Floats, first: int) -> Floats:
    """The paper's protocol: its three attributes, trained on a sliding week and retrained daily."""
    scores, slots = [], np.arange(values.shape[1]) % WEEK_STEPS
    for day in range(first, values.shape[1], DAY_STEPS):
        seasonal = median(by_group(values[:, :day], slots[:day], WEEK_STEPS))[:, slots, 0]
        points = np.vstack([values, np.diff(values, prepend=values[:, :1]), values - seasonal]).T
        forest = IsolationForest(random_state=0).fit(points[day - WEEK_STEPS : day])
        scores.append(-forest.score_samples(points[day : day + DAY_STEPS]))
    return np.concatenate(scores)


def labelled(folder: Path, name: str) -> tuple[Floats, Floats]:
    """Series × step, and the truth for as many of the last steps as are labelled."""
    label = json.loads((folder / "labels.json").read_text())["files"][name]
    table = np.loadtxt(folder / f"{name}.csv", delimiter=",", skiprows=1).T
    times = table[0, table[0] >= label["from"]]
    return table[1:], np.any([(times >= start) & (times <= end) for start, end in label["events"]], axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with the servers' files and labels.json")
    folder = parser.parse_args().folder
    rows = {}
    print("| Server | Host score | Its raw score | scikit-learn |")
    for name in sorted(path.stem for path in folder.glob("*.csv")):
        values, truth = labelled(folder, name)
        first = values.shape[1] - len(truth)
        result = replayed(values[None], first)
        scores = result.score[0], result.raw_score[0], peer(values, first)
        rows[name] = [average_precision_score(truth, each) for each in scores]
        print(f"| {name} | {' | '.join(f'{each:.2f}' for each in rows[name])} |", flush=True)
    for title, names in (("tuned on", TUNED_ON), ("held out", rows.keys() - TUNED_ON), ("all", rows)):
        means = np.mean([rows[name] for name in names], axis=0)
        print(f"| {title} | {' | '.join(f'{each:.3f}' for each in means)} |")


if __name__ == "__main__":
    main()
