"""Passing a case on, and reading those of other units."""

import click

from talaia.cli.invocation import Invocation
from talaia.cli.parameters import chosen_rules, rule_options
from talaia.cli.plumbing import command
from talaia.cli.text import listed, moment, warn
from talaia.cli.triage_cases import show_case
from talaia.cli.triage_rules import language_option


@command()
@click.argument("id")
@rule_options
async def share(
    run: Invocation, id: str, to: tuple[str, ...], more: tuple[str, ...], private: bool
) -> None:
    """Let other units read a case, with its timeline and its later changes.

    Examples:
      talaia triage share ID --to 'CROSS Med' discipline=sar
      talaia triage share ID --private
    """
    rules = chosen_rules(to, more, private)
    async with run.node() as node:
        case = await node.share_case(id, rules)
    if case.product:
        how = f"They read it with `talaia triage shared {case.product}`."
        run.show(case, f"Shared with {listed(case.shared_with)}.", how)
    else:
        run.show(case, "No other unit may read the case.")
    warn(*case.warnings)


@command()
@click.argument("product", required=False)
@language_option
async def shared(run: Invocation, product: str | None, language: str | None) -> None:
    """List the shared cases that this unit may read, or read one.

    Examples:
      talaia triage shared
      talaia triage shared PRODUCT
    """
    async with run.node() as node:
        if product:
            show_case(run, await node.shared_case(product, language), timeline=True)
            return
        found = await node.shared_cases()
    run.show_list(
        found,
        {
            "Product": lambda each: each.id,
            "Unit": lambda each: each.unit,
            "Changed": lambda each: moment(each.published_at),
            "Name": lambda each: each.name,
        },
        empty="No case is shared with this unit.",
    )


@command()
@click.argument("id")
@click.option("--to", multiple=True, metavar="RULE", help="A unit or a rule. Repeatable.")
@click.option("--role", multiple=True, metavar="ROLE", help="Who it is for. Repeatable.")
@click.option("--send", is_flag=True, help="Send it at once.")
async def report(
    run: Invocation, id: str, to: tuple[str, ...], role: tuple[str, ...], send: bool
) -> None:
    """Turn a case into a situation report.

    Examples:
      talaia triage report ID --to country=FR --send
    """
    async with run.node() as node:
        made = await node.report_case(id, to, role, send=send)
    then = run.hint("sitrep distribution" if send else "sitrep send", made.id)
    run.show(made, f"Report {made.id} is {made.state}. Next: {then}.")
    warn(*made.warnings)


COMMANDS = (share, shared, report)
