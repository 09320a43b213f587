"""How long work tells its caller how far it has come, without printing anything itself."""


class Progress:
    """Ignores every report. The command line passes a subclass that draws a bar."""

    def start(self, label: str, total: int, unit: str, done: int = 0) -> None:
        """A piece of work begins, with `done` of its `total` units finished earlier."""

    def advance(self, count: int = 1, note: str = "") -> None:
        """`count` more units are finished."""

    def finish(self) -> None:
        """The piece of work has ended."""


SILENT = Progress()
