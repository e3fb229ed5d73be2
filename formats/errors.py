"""The one error that every reader raises."""

MAX_QUOTED_CHARS = 60


class FormatError(ValueError):
    """A file cannot be read with confidence. The message is one printable line."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        self.cause = "".join(char if char.isprintable() else " " for char in cause)
        self.line = line
        super().__init__(self.cause if line is None else f"line {line}: {self.cause}")


def quoted(value: object) -> str:
    """A value from a file, short enough for a message."""
    text = str(value)
    return repr(text if len(text) <= MAX_QUOTED_CHARS else text[:MAX_QUOTED_CHARS] + "...")
