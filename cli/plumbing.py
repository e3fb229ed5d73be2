"""What makes a function a command.

A command is a function, plain or async, whose first argument is the `Invocation`. Its docstring is
its help, and ends with `Examples:` and one command on each line. What it returns, if anything, is
the exit status. It reports a failure by raising a `Refusal`.
"""

import inspect
from collections.abc import Callable
from typing import Any

import click

from talaia.cli.invocation import Invocation


class Described(click.Command):
    """Takes the common options, and shows examples under its help."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        prose, _, examples = inspect.cleandoc(self.help or "").partition("\nExamples:\n")
        self.help = prose.strip()
        self.examples = inspect.cleandoc(f"\n{examples}").splitlines()
        self._common = _common_options()

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        params = super().get_params(ctx)
        own = len(self.params)
        return [*params[:own], *self._common, *params[own:]]

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.UsageError as error:
            # Without it, the error could not name the right `--help`.
            error.ctx = error.ctx or ctx
            raise

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Examples"):
            for example in self.examples:
                formatter.write(f"  {example}\n")


class Command(Described):
    def invoke(self, ctx: click.Context) -> Any:
        assert self.callback is not None
        result = ctx.invoke(self.callback, ctx.obj, **ctx.params)
        if not inspect.iscoroutine(result):
            return result
        import asyncio

        return asyncio.run(result)


class Group(Described, click.Group):
    """Lists its commands in the order in which they were added, and shows its help without one."""

    command_class = Command

    def __init__(self, name: str, help: str, **kwargs: Any) -> None:
        super().__init__(
            name,
            help=help,
            callback=self._without_command,
            invoke_without_command=True,
            subcommand_metavar="COMMAND [ARGS]...",
            **kwargs,
        )

    def _without_command(self) -> None:
        ctx = click.get_current_context()
        if ctx.invoked_subcommand is None:
            if ctx.obj.json:
                ctx.fail("Name a command.")
            click.echo(ctx.get_help())

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if self.get_command(ctx, args[0]) is None:
            from difflib import get_close_matches

            close = get_close_matches(args[0], self.list_commands(ctx), n=1)
            guess = f" Did you mean {close[0]!r}?" if close else ""
            ctx.fail(f"There is no command {args[0]!r}.{guess}")
        return super().resolve_command(ctx, args)


def command(name: str | None = None) -> Callable[[Callable[..., Any]], Command]:
    return click.command(name, cls=Command)


def _common_options() -> list[click.Option]:
    def option(flag: str, help: str, **more: Any) -> click.Option:
        return click.Option([flag], help=help, callback=_remember, expose_value=False, **more)

    return [
        option("--home", "The folder that holds the state (or TALAIA_HOME).", metavar="DIR"),
        option("--token", "Act as another local account (or TALAIA_TOKEN).", metavar="TOKEN"),
        option("--json", "Print one JSON value, for programs.", is_flag=True, is_eager=True),
    ]


def _remember(ctx: click.Context, option: click.Parameter, value: object) -> None:
    if value == "":
        # Usually a shell variable that is not set. Falling back would act as the admin, or on
        # another home.
        raise click.BadParameter("it is empty.")
    if value:
        setattr(ctx.ensure_object(Invocation), str(option.name), value)
