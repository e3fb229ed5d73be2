"""Any error as an exit status and one line that says what to do next."""

import click

from talaia.wire.errors import as_refusal

FAILED = 1
BAD_INPUT = 2


def explain(error: Exception) -> tuple[int, str]:
    if isinstance(error, click.UsageError):
        command = error.ctx.command_path if error.ctx else "talaia"
        # Click lays out a list of choices with line ends and tabs.
        cause = error.format_message().replace("\n\t", " ")
        return BAD_INPUT, f"{_sentence(cause)} See `{command} --help`."
    if isinstance(error, click.ClickException):
        return FAILED, error.format_message()
    if refusal := as_refusal(error):
        return BAD_INPUT if refusal.status in (400, 413) else FAILED, str(refusal)
    if isinstance(error, UnicodeEncodeError):
        return BAD_INPUT, "Some of the text is not valid Unicode. Retype it."
    if isinstance(error, OSError) and error.filename is not None:
        advice = "Check the path and its permissions."
        return BAD_INPUT, f"Cannot use {error.filename}: {error.strerror}. {advice}"
    if isinstance(error, OSError):
        return FAILED, f"{_sentence(error.strerror or str(error))} Check the disk, and try again."
    return FAILED, (
        f"Talaia met a fault of its own ({type(error).__name__}: {error}). "
        "Run it again with TALAIA_TRACEBACK=1 and report what it prints."
    )


def _sentence(text: str) -> str:
    return text if text.rstrip(")").endswith((".", "?")) else f"{text}."
