"""A column of text cells that knows where in the file each one stands."""

import reprlib
import unicodedata
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from detectors.kernels import Ints
from exporter.errors import InputError

Strings: TypeAlias = NDArray[Any]  # of StringDType, which takes far less memory than Python's strings

_SHORT = reprlib.Repr()
_SHORT.maxstring = 70
shown = _SHORT.repr  # a file's text, quoted and cut to fit in a message


@dataclass(frozen=True)
class Column:
    name: str  # empty if the file gives none
    position: int  # from 1
    strings: Strings
    lines: Ints

    @property
    def title(self) -> str:
        return self.name or f"column {self.position}"

    def distinct(self) -> tuple[list[str], Ints]:
        """The distinct cells in order of appearance, and each row's index into them."""
        cells = self.strings.tolist()
        index = {cell: position for position, cell in enumerate(dict.fromkeys(cells))}
        return list(index), np.fromiter(map(index.__getitem__, cells), np.intp, len(cells))

    def error(self, row: int | np.integer[Any], cause: str) -> InputError:
        return InputError(
            f"line {self.lines[row]}: {shown(self.strings[row])} in {shown(self.title)} {cause}"
        )


def tidy(name: str) -> str:
    """One spelling for names that look alike."""
    return unicodedata.normalize("NFC", name).strip().strip("\0")


def some(names: list[str]) -> str:
    """The first few of a list, for a message."""
    more = f" and {len(names) - 5} more" if len(names) > 5 else ""
    return ", ".join(map(shown, names[:5])) + more
