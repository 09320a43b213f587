"""Windows: the pieces in which an image that is too large to hold whole is read and written."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

LARGEST_WHOLE_PIXELS = 2048 * 2048
# The side divides into a GeoTIFF's tiles. Both divide by 32, so that every window meets a
# network's coarsest grid alike.
SIDE, MARGIN = 1280, 128


@dataclass(frozen=True)
class Window:
    top: int
    left: int
    rows: int
    columns: int

    def cut(self, image: NDArray[Any]) -> NDArray[Any]:
        """A view of this window of the last two axes."""
        bottom, right = self.top + self.rows, self.left + self.columns
        return image[..., self.top : bottom, self.left : right]

    def widened(self, shape: tuple[int, int], margin: int = MARGIN) -> "Window":
        """With a margin of context all round, as far as an image of this shape has it."""
        top, left = max(0, self.top - margin), max(0, self.left - margin)
        bottom = min(shape[0], self.top + self.rows + margin)
        right = min(shape[1], self.left + self.columns + margin)
        return Window(top, left, bottom - top, right - left)

    def within(self, outer: "Window") -> "Window":
        return Window(self.top - outer.top, self.left - outer.left, self.rows, self.columns)


def cover(shape: tuple[int, int]) -> list[Window]:
    """Windows that hold each pixel once, row by row."""
    rows, columns = shape
    return [
        Window(top, left, min(SIDE, rows - top), min(SIDE, columns - left))
        for top in range(0, rows, SIDE)
        for left in range(0, columns, SIDE)
    ]
