"""Keeps the help and docs/commands.md true."""

import shlex
from pathlib import Path

import click
import pytest

from talaia.cli.invocation import Invocation
from talaia.cli.root import talaia
from tests.cli.reference import PAGE, page, walk


def test_the_reference_is_up_to_date():
    assert PAGE.read_text(encoding="utf-8") == page(), "Run `python -m tests.cli.reference`."


@pytest.mark.parametrize("ctx", list(walk()), ids=lambda ctx: ctx.command_path)
def test_every_help_has_examples_that_parse(ctx, monkeypatch):
    # The files that the examples name are imaginary.
    monkeypatch.setattr(click.Path, "convert", lambda self, value, *_: Path(value))
    examples = ctx.command.examples
    assert any(example.startswith(ctx.command_path) for example in examples)
    for example in examples:
        assert f"\n  {example}" in ctx.get_help() and len(example) <= 78
        parse(shlex.split(example)[1:])


def parse(words):
    ctx = click.Context(talaia, obj=Invocation())
    while isinstance(ctx.command, click.Group):
        name, command, words = ctx.command.resolve_command(ctx, words)
        ctx = click.Context(command, ctx, name)
    ctx.command.parse_args(ctx, words)
