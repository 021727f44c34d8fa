"""Expected refusals. Their text is German and is shown to staff as it is."""


class Refused(Exception):
    """The request cannot be carried out, and nothing was changed."""

    def __init__(self, *reasons: str) -> None:
        self.reasons = tuple(dict.fromkeys(reasons))
        super().__init__(*self.reasons)

    def __str__(self) -> str:
        return "\n".join(self.reasons)


class Missing(Refused):
    """A calculation lacks an input. Each reason says what to enter."""


class HeldBack(Refused):
    """The work waits for an answer from staff. A command then exits with 3."""

    def __init__(self, *reasons: str, command: str = "") -> None:
        super().__init__(*reasons)
        self.command = command
        """By which the answer is given on the command line."""
