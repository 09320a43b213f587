"""How long work tells its caller how far it has come, without printing anything itself."""


class Progress:
    """Ignores every report. The command line passes a subclass that draws a bar."""

    def start(self, label: str, total: int, unit: str) -> None:
        """A piece of work of `total` units begins."""

    def skip(self, count: int) -> None:
        """`count` units were finished by an earlier run."""

    def advance(self, count: int = 1, note: str = "") -> None:
        """`count` more units are finished."""

    def finish(self) -> None:
        """The piece of work has ended."""


SILENT = Progress()
