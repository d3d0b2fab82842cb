"""How a host's series move together: each is predicted from all the others, by ridge regression."""

from dataclasses import dataclass

import numpy as np

from detectors.kernels import Floats, filled, gaps_of, in_blocks, last

FOLDS = 8  # of the history; each is predicted from the others
RIDGE = 0.01  # as a share of each series' variance
UNKNOWN = 3  # how many standard deviations from its mean a missing series may be


@dataclass(frozen=True)
class Relations:
    weights: Floats  # host × series × series, with 1 on the diagonal: they turn levels into errors

    def errors(self, levels: Floats, doubt: Floats | float = 0) -> Floats:
        """How far each series is from what the others predict, less what their gaps and `doubt` explain."""
        return _errors(self.weights, levels, doubt)


def fit_relations(levels: Floats) -> tuple[Relations, Floats]:
    """From host × series × step in standard deviations. Also gives the errors at those steps.

    Each stretch is predicted from the other stretches, since slow series fit their own past by chance.
    """
    hosts, series, steps = levels.shape
    folds = in_blocks(levels, -(-steps // FOLDS)).transpose(0, 2, 1, 3)
    known = filled(folds).astype(float)
    products = known @ known.swapaxes(2, 3)
    total = products.sum(axis=1, keepdims=True)
    errors = _errors(_weights(total - products), folds, 0).transpose(0, 2, 1, 3)
    return Relations(_weights(total[:, 0])), last(errors.reshape(hosts, series, -1), steps)


def _weights(products: Floats) -> Floats:
    inverse = np.linalg.inv(products + (RIDGE * products + 1) * np.eye(products.shape[-1]))
    weights: Floats = inverse / np.diagonal(inverse, axis1=-2, axis2=-1)[..., None]
    return weights.astype(np.float32)


def _errors(weights: Floats, levels: Floats, doubt: Floats | float) -> Floats:
    # In float64 the order of a sum, which depends on the number of steps, is lost in the last rounding.
    weights = weights.astype(float)
    errors = weights @ filled(levels)
    if (doubts := np.where(np.isnan(levels), UNKNOWN, doubt)).any():
        others = np.abs(weights) - np.eye(weights.shape[-1])
        errors = np.copysign(np.maximum(np.abs(errors) - others @ doubts, 0), errors)
    return errors.astype(np.float32) + gaps_of(levels)
