"""Text from the ship's systems and people, made fit for an alert, a table and a report."""


def one_line(text: str, most_chars: int = 500) -> str:
    """It is never refused: a stray control character must not hold up a mayday."""
    line = " ".join("".join(c if c.isprintable() else " " for c in text[: most_chars * 4]).split())
    return line if len(line) <= most_chars else line[: most_chars - 1] + "…"
