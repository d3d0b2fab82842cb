"""Statistics that a fit, a test and the evidence all need are computed once for each window."""

from collections.abc import Callable
from functools import wraps
from typing import Concatenate, ParamSpec

from detectors.baseline.window import Window
from detectors.kernels import Floats

Settings = ParamSpec("Settings")


def once(
    statistic: Callable[Concatenate[Window, Settings], Floats],
) -> Callable[Concatenate[Window, Settings], Floats]:
    """Keeps a function's result with the window. It is shared, so nobody may write to it."""

    @wraps(statistic)
    def kept(window: Window, /, *settings: Settings.args, **named: Settings.kwargs) -> Floats:
        name = f"{statistic.__module__}.{statistic.__name__}{settings}{named}"
        if name not in window.kept:
            window.kept[name] = statistic(window, *settings, **named)
        return window.kept[name]

    return kept


@once
def residual_spread(history: Window) -> Floats:
    return history.spread(history.residuals)
