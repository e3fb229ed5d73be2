"""Writing, approving and ending this unit's alerts."""

from pathlib import Path
from typing import Any

import click

from talaia.cli.alerts_items import item_options, items_from
from talaia.cli.alerts_showing import read_file, show_alert, show_deliveries
from talaia.cli.invocation import Invocation
from talaia.cli.parameters import INPUT_FILE
from talaia.cli.plumbing import command
from talaia.wire.api.alerts import MAX_ATTACHED_BYTES

_revision = click.option(
    "--revision", type=int, metavar="N", help="Only if this is still the alert's revision."
)


@command()
@click.option("--incident", metavar="ID", help="The incident that it belongs to.")
@item_options
async def draft(run: Invocation, incident: str | None, **given: Any) -> None:
    """Begin an alert, and show what it still lacks. Nothing is sent.

    Options for recipients, links, areas and texts can be repeated.

    Examples:
      talaia alert draft --event 'Forest fire' --circle '42.42,2.87 5'
      talaia alert draft --event Flood --status Exercise --to country=FR
    """
    items = items_from(given)
    async with run.node() as node:
        show_alert(run, await node.draft_alert(items, incident))


@command("set")
@click.argument("id")
@item_options
@click.option("--remove-text", multiple=True, metavar="LANGUAGE", help="Take back a --text.")
@click.option("--remove-file", multiple=True, metavar="NAME", help="Take back a file or link.")
@click.option("--reset", is_flag=True, help="First empty all but its type, status and areas.")
async def set_items(
    run: Invocation,
    id: str,
    remove_text: tuple[str, ...],
    remove_file: tuple[str, ...],
    reset: bool,
    **given: Any,
) -> None:
    """Change an unsent alert. One that was waiting for approval becomes a draft again.

    Examples:
      talaia alert set ID --severity Severe --certainty Observed --onset now
      talaia alert set ID --urgency Immediate --response Evacuate --scope Public
    """
    items = items_from(given)
    if not (items or remove_text or remove_file or reset):
        raise click.UsageError("Say what to change.", click.get_current_context())
    async with run.node() as node:
        alert = await node.edit_alert(
            id, items, reset=reset, remove_languages=remove_text, remove_resources=remove_file
        )
    show_alert(run, alert)


@command()
@click.argument("id")
@click.argument("file", type=INPUT_FILE)
async def attach(run: Invocation, id: str, file: Path) -> None:
    """Embed a picture or another file in an unsent alert.

    Examples:
      talaia alert attach ID perimeter.png
    """
    content = read_file(file, MAX_ATTACHED_BYTES)
    async with run.node() as node:
        show_alert(run, await node.attach_to_alert(id, file.name, content))


@command()
@click.argument("id")
@click.option("--language", multiple=True, metavar="CODE", help="Only these, like fr.")
async def preview(run: Invocation, id: str, language: tuple[str, ...]) -> None:
    """Show an alert's text in each of its languages.

    Examples:
      talaia alert preview ID
      talaia alert preview ID --language fr
    """
    async with run.node() as node:
        languages = language or (await node.alert(id)).languages
        alerts = [await node.alert(id, each) for each in languages]
    keys = ("language", "headline", "description", "instruction")
    texts = [{key: getattr(alert, key) for key in keys} for alert in alerts]
    blocks = (f"[{a.language}] {a.headline}\n{a.description}\n{a.instruction}" for a in alerts)
    run.show(texts, *"\n\n".join(block.strip() for block in blocks).splitlines())


@command()
@click.argument("id")
@_revision
async def dispatch(run: Invocation, id: str, revision: int | None) -> None:
    """Send an alert. An operator's waits for an approver.

    Examples:
      talaia alert dispatch ID
    """
    async with run.node() as node:
        show_alert(run, await node.dispatch_alert(id, revision))


@command()
@click.argument("id")
@_revision
async def approve(run: Invocation, id: str, revision: int | None) -> None:
    """Send an alert that is waiting for approval, unless it has changed since you saw it.

    Examples:
      talaia alert approve ID
      talaia alert approve ID --revision 3
    """
    async with run.node() as node:
        show_alert(run, await node.approve_alert(id, revision))


@command()
@click.argument("id")
@click.argument("reason", default="")
async def reject(run: Invocation, id: str, reason: str) -> None:
    """Make an alert that is waiting for approval a draft again.

    Examples:
      talaia alert reject ID 'The area is too small'
    """
    async with run.node() as node:
        show_alert(run, await node.reject_alert(id, reason))


@command()
@click.argument("id")
async def discard(run: Invocation, id: str) -> None:
    """Throw an unsent alert away.

    Examples:
      talaia alert discard ID
    """
    async with run.node() as node:
        await node.discard_alert(id)
    run.show({"discarded": id}, f"Discarded {id}.")


@command()
@click.argument("id")
@item_options
async def update(run: Invocation, id: str, **given: Any) -> None:
    """Draft an update to a sent alert. It supersedes the alert once it is dispatched.

    Examples:
      talaia alert update ID --severity Extreme --expires 12h
    """
    items = items_from(given)
    async with run.node() as node:
        show_alert(run, await node.update_alert(id, items))


@command()
@click.argument("ids", nargs=-1, required=True, metavar="ID...")
@click.option("--all-clear", is_flag=True, help="Say that the danger has passed.")
async def cancel(run: Invocation, ids: tuple[str, ...], all_clear: bool) -> None:
    """Dispatch one message that ends these alerts, to all who had them.

    Examples:
      talaia alert cancel ID
      talaia alert cancel ID ID --all-clear
    """
    async with run.node() as node:
        show_alert(run, await node.cancel_alerts(ids, all_clear=all_clear))


@command()
@click.argument("id")
async def deliveries(run: Invocation, id: str) -> None:
    """Show who has received, opened and acknowledged an alert.

    Examples:
      talaia alert deliveries ID
    """
    async with run.node() as node:
        show_deliveries(run, await node.alert_deliveries(id))


@command()
@click.argument("id")
@click.option("--channel", multiple=True, metavar="NAME", help="To everyone on this channel.")
async def resend(run: Invocation, id: str, channel: tuple[str, ...]) -> None:
    """Send the same bytes again, where they were refused.

    Examples:
      talaia alert resend ID
      talaia alert resend ID --channel sirens
    """
    async with run.node() as node:
        show_deliveries(run, await node.resend_alert(id, channel))


@command()
@click.option("--language", metavar="CODE", help="Like fr. The unit's own, unless told.")
async def events(run: Invocation, language: str | None) -> None:
    """List the events whose alerts are written in every language.

    Examples:
      talaia alert events --language ca
    """
    async with run.node() as node:
        names = (await node.alert_options(language)).events
    run.show_list(
        [{"event": event, "name": name} for event, name in names.items()],
        {
            "Event": lambda each: each["event"],
            "Name": lambda each: each["name"] if each["name"] != each["event"] else "",
        },
    )


COMMANDS = [
    *(draft, set_items, attach, preview, dispatch, approve, reject, discard),
    *(update, cancel, deliveries, resend, events),
]
