"""How large each kind of evidence must be to alert, given what its series has done before.

A threshold is the test's own critical value, plus an allowance for the series' past. The allowance is a
margin times a weighted geometric mean of past extremes. A small network chooses the weights and the margin
from the shape of that past: whether its bursts are alike, how heavy its tail is, how young it is. The network
sees only ratios, so no unit or level matters to it. `make train` fits it, and writes `thresholds.json`.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy import special

from detectors.kernels import Floats, filled
from detectors.scoring.past import Past

DATA_FILE = Path(__file__).with_name("thresholds.json")
LOG_MARGINS = np.log([0.1, 16]).tolist()  # the least and the most, which keep any threshold near the past


@dataclass(frozen=True)
class Network:
    """One hidden layer for all kinds of evidence. Each kind has biases of its own."""

    names: list[str]
    hidden: Floats  # input × unit
    hidden_bias: Floats  # kind × unit
    output: Floats  # unit × output: a weight for each anchor, and then the margin
    output_bias: Floats  # kind × output

    @staticmethod
    @cache
    def shipped() -> "Network":
        return Network.read(DATA_FILE)

    @staticmethod
    def read(path: Path) -> "Network":
        parts = json.loads(path.read_text())
        return Network(
            parts.pop("names"), **{name: np.array(part, np.float32) for name, part in parts.items()}
        )

    def thresholds(self, names: Sequence[str], past: Past) -> Floats:
        """Series × kind × 1. Infinite without a past, and for evidence that has not been trained in."""
        trained = np.array([name in self.names for name in names])
        kinds = [self.names.index(name) if name in self.names else 0 for name in names]
        # einsum adds in the same order whatever the batch, which matmul does not promise.
        units = np.maximum(np.einsum("ski,iu->sku", past.shape, self.hidden) + self.hidden_bias[kinds], 0)
        outputs = np.einsum("sku,uo->sko", units, self.output) + self.output_bias[kinds]
        thresholds = np.exp(log_thresholds(outputs, past.anchors, past.critical))
        return filled(np.where(trained, thresholds, np.nan), np.inf)[..., None]


def log_thresholds(outputs: Floats, anchors: Floats, critical: Floats) -> Floats:
    """From the network's outputs. The anchors and the critical value are logarithms too."""
    least, most = LOG_MARGINS
    margin = least + (most - least) * special.expit(outputs[..., -1])
    allowance = (special.softmax(outputs[..., :-1], axis=-1) * anchors).sum(axis=-1) + margin
    with np.errstate(invalid="ignore"):  # a series without a past
        total: Floats = np.logaddexp(allowance, critical)
    return total
