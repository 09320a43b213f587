"""The page on which a slider moves between each frame and its photograph."""

from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from meltpond.alignment.folder import PAGE, AlignmentFolder
from meltpond.alignment.table import AlignedPair
from meltpond.report.pages import write_page


def write_slider_page(
    folder: AlignmentFolder, pairs: Sequence[AlignedPair], summary: Sequence[str]
) -> None:
    """Write the page. It shows the folder's pictures, since a flight has too many to embed."""

    def address(path: Path) -> str:
        return quote(path.relative_to(folder.path).as_posix())

    shown = [
        (pair, address(folder.preview(pair)), address(pair.picture(folder.path)))
        for pair in pairs
        if pair.transform
    ]
    failed = [pair for pair in pairs if not pair.transform]
    write_page(folder.path / PAGE, "alignment.html", summary=summary, shown=shown, failed=failed)
