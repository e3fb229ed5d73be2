"""Access rules before anything is shared: trying them out, and standing policies."""

import click

from talaia.cli.invocation import Invocation, extended
from talaia.cli.parameters import chosen_rules, rule_options
from talaia.cli.plumbing import Group, command
from talaia.cli.text import listed, warn


@command()
@click.argument("rules", nargs=-1, required=True, metavar="RULE...")
async def readers(run: Invocation, rules: tuple[str, ...]) -> None:
    """Show which units some rules would admit. Nothing is shared.

    Examples:
      talaia readers country=FR/discipline=fire
      talaia readers discipline=police 'SDIS 66'
    """
    async with run.node() as node:
        admitted = await node.readers(rules)
    nobody = f"No other unit would be admitted. {run.hint('units')} shows their attributes."
    run.show(admitted, *admitted.readers or [nobody])
    warn(*admitted.warnings)


policy = Group(
    "policy",
    """Set who reads new products that name no readers themselves.

    Examples:
      talaia policy set Simulation --to discipline=fire
      talaia policy list
    """,
)


@policy.command("set")
@click.argument("pattern")
@rule_options
async def set_policy(
    run: Invocation, pattern: str, to: tuple[str, ...], more: tuple[str, ...], private: bool
) -> None:
    """Set the readers of later products that match a pattern.

    Where several policies apply, the rules of them all do.

    Examples:
      talaia policy set Simulation --to discipline=fire
      talaia policy set Notes --private
    """
    rules = chosen_rules(to, more, private)
    async with run.node() as node:
        admitted = await node.set_policy(pattern, rules)
    run.show(
        extended(admitted, pattern=pattern, to=rules),
        f"New products that match {pattern} go to: {listed(rules, 'this unit alone')}",
        f"Today that admits: {listed(admitted.readers, 'no other unit')}",
    )
    warn(*admitted.warnings)


@policy.command("list")
async def list_policies(run: Invocation) -> None:
    """List the sharing policies.

    Examples:
      talaia policy list
    """
    async with run.node() as node:
        policies = await node.policies()
    run.show_list(
        policies,
        {"Pattern": lambda one: one.pattern, "Rules": lambda one: listed(one.to, "private")},
        empty=f"There are no policies. Add one with {run.hint('policy set PATTERN --to RULE')}.",
    )


@policy.command("remove")
@click.argument("pattern")
async def remove_policy(run: Invocation, pattern: str) -> None:
    """Remove a policy. What it has shared stays shared.

    Examples:
      talaia policy remove Simulation
    """
    async with run.node() as node:
        await node.remove_policy(pattern)
    run.show({"pattern": pattern}, f"Removed the policy for {pattern}.")
