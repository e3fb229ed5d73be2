"""An admin's part in alerts: channels, subscribers, polled feeds and the approval policy."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_args

import click

from talaia.cli.alerts_showing import read_file
from talaia.cli.invocation import Invocation
from talaia.cli.parameters import INPUT_FILE
from talaia.cli.plumbing import command
from talaia.cli.text import labelled, moment, warn
from talaia.wire.api.alerts import Format
from talaia.wire.api.alerts_channels import Channel, Feed
from talaia.wire.errors import BadRequest, Unreachable


@command()
async def channels(run: Invocation) -> None:
    """List the channels on which alerts go out, with their counts.

    Examples:
      talaia alert channels
    """
    async with run.node() as node:
        _show_channels(run, await node.alert_channels())


@command("add-channel")
@click.argument("name")
@click.argument("url")
@click.option(
    "--format", type=click.Choice(get_args(Format)), default="cap", help="CAP unless told."
)
@click.option("--user", "username", default="", metavar="NAME", help="To sign in as.")
@click.option("--password-file", type=INPUT_FILE, help="A file that holds the password.")
@click.option("--from", "sender", default="", metavar="EMAIL", help="The sender of e-mail.")
@click.option("--gateway-id", default="", metavar="ID", help="In an access point's URLs.")
@click.option("--non-public", is_flag=True, help="Also carry private and restricted alerts.")
@click.option("--description", default="", metavar="TEXT", help="What it is, for operators.")
async def add_channel(
    run: Invocation, name: str, url: str, password_file: Path | None, **settings: Any
) -> None:
    """Add an HTTP access point, an MQTT broker or a mail server, or replace its settings.

    Examples:
      talaia alert add-channel sirens https://sirens.example.org/in
      talaia alert add-channel radio mqtt://localhost/alerts --format compact
      talaia alert add-channel mail smtp://localhost --from ops@example.org
    """
    if password_file is not None:
        try:
            settings["password"] = read_file(password_file, 1000).decode("utf-8-sig").strip("\r\n")
        except UnicodeError:
            raise BadRequest(f"Save {password_file} as UTF-8.") from None
    async with run.node() as node:
        channel = await node.set_alert_channel(name, url, **settings)
    if run.json:
        run.show(channel)
    else:
        _show_channels(run, [channel])


@command("remove-channel")
@click.argument("name")
async def remove_channel(run: Invocation, name: str) -> None:
    """Remove a channel, with its subscribers and its queue.

    Examples:
      talaia alert remove-channel sirens
    """
    async with run.node() as node:
        await node.remove_alert_channel(name)
    run.show({"removed": name}, f"Removed the channel {name}.")


@command()
@click.argument("channel")
@click.option("--add", metavar="EMAIL", help="Add this person, or change the entry.")
@click.option("--name", default="", metavar="TEXT", help="That person's name.")
@click.option("--language", metavar="CODE", help="That person's language, like fr.")
@click.option("--remove", metavar="EMAIL", help="Send this person nothing more.")
async def subscribers(
    run: Invocation,
    channel: str,
    add: str | None,
    name: str,
    language: str | None,
    remove: str | None,
) -> None:
    """List, add or remove the subscribers of an e-mail channel.

    Examples:
      talaia alert subscribers mail
      talaia alert subscribers mail --add maire@example.org --language fr
    """
    if (add is not None and remove is not None) or (add is None and (name or language)):
        click.get_current_context().fail("Give --add, with any --name and --language, or --remove.")
    async with run.node() as node:
        if add is not None:
            await node.add_alert_subscriber(channel, add, name, language)
        if remove is not None:
            await node.remove_alert_subscriber(channel, remove)
        people = await node.alert_subscribers(channel)
    run.show_list(
        people,
        {"E-mail": lambda p: p.email, "Language": lambda p: p.language, "Name": lambda p: p.name},
        empty="The channel has no subscribers.",
    )


@command()
async def feeds(run: Invocation) -> None:
    """List the feeds that this node polls for other people's alerts.

    Examples:
      talaia alert feeds
    """
    async with run.node() as node:
        found = await node.alert_feeds()
    run.show_list(
        found,
        {
            "Feed": lambda feed: feed.name,
            "Alerts": lambda feed: feed.alerts,
            "Polled": lambda feed: moment(feed.polled_at),
            "Warnings": lambda feed: len(feed.warnings) or "",
            "URL": lambda feed: feed.url,
            "Why": lambda feed: feed.problem,
        },
        empty=f"No feed is polled. Add one with {run.hint('alert add-feed NAME URL')}.",
    )


@command("add-feed")
@click.argument("name")
@click.argument("url")
@click.option("--every", "every_s", type=int, default=60, metavar="SECONDS", help="60 unless told.")
@click.option("--host", "hosts", multiple=True, metavar="HOST", help="Follow links there too.")
@click.option("--field", is_flag=True, help="Also show its alerts to people in the field.")
async def add_feed(run: Invocation, name: str, url: str, **settings: Any) -> None:
    """Poll an Atom or RSS feed of CAP alerts, or replace its settings.

    Examples:
      talaia alert add-feed meteo https://example.org/cap/feed.atom
    """
    async with run.node() as node:
        await node.set_alert_feed(name, url, **settings)
        feed = await node.poll_alert_feed(name)
    _show_feed(run, feed)
    if feed.problem:
        warn(f"The first poll failed, and will be repeated. {feed.problem}")


@command()
@click.argument("name")
async def poll(run: Invocation, name: str) -> None:
    """Poll a feed now, and show what is wrong with any of its entries.

    Examples:
      talaia alert poll meteo
    """
    async with run.node() as node:
        feed = await node.poll_alert_feed(name)
    if feed.problem:
        raise Unreachable(f"The feed {name} cannot be read. {feed.problem}")
    _show_feed(run, feed)


@command("remove-feed")
@click.argument("name")
async def remove_feed(run: Invocation, name: str) -> None:
    """Stop polling a feed. Its alerts stay.

    Examples:
      talaia alert remove-feed meteo
    """
    async with run.node() as node:
        await node.remove_alert_feed(name)
    run.show({"removed": name}, f"Removed the feed {name}.")


@command()
@click.option(
    "--second-person/--no-second-person",
    default=None,
    help="Whether whoever submits an alert is barred from approving it.",
)
@click.option("--web", metavar="URL", help="The page of alerts that name none.")
async def policy(run: Invocation, second_person: bool | None, web: str | None) -> None:
    """Show or change how this unit's alerts are approved.

    Examples:
      talaia alert policy
      talaia alert policy --second-person
    """
    async with run.node() as node:
        rules = await node.alert_policy()
        if second_person is not None or web is not None:
            rules.second_person = rules.second_person if second_person is None else second_person
            rules.web = rules.web if web is None else web
            await node.set_alert_policy(rules)
    facts = {
        "Second person": "required" if rules.second_person else "not required",
        "Default page": rules.web or "none",
    }
    run.show(rules, *labelled(facts))


def _show_channels(run: Invocation, found: Sequence[Channel]) -> None:
    run.show_list(
        found,
        {
            "Channel": lambda each: each.name,
            "Format": lambda each: each.format,
            "Carries": lambda each: "all" if each.non_public else "public",
            "Sent": lambda each: each.sent,
            "Successful": lambda each: each.successful,
            "Waiting": lambda each: each.waiting or "",
            "Failed": lambda each: each.failed or "",
            "Rating": lambda each: each.rating,
            "URL": lambda each: each.url,
            "Text": lambda each: each.description,
        },
    )


def _show_feed(run: Invocation, feed: Feed) -> None:
    run.show(feed, *labelled({"Feed": feed.name, "URL": feed.url, "Alerts": feed.alerts}))
    warn(*feed.warnings)


COMMANDS = [
    *(channels, add_channel, remove_channel, subscribers),
    *(feeds, add_feed, poll, remove_feed, policy),
]
