"""The commands for the NGSI-LD broker: its contexts, and the brokers that it forwards to."""

from pathlib import Path
from typing import Any

import click

from talaia.cli.invocation import Invocation
from talaia.cli.parameters import INPUT_FILE, pair
from talaia.cli.plumbing import Group
from talaia.cli.text import listed, moment, warn
from talaia.cli.user_files import read_json
from talaia.wire.errors import BadSettings

context = Group(
    "context",
    """Register JSON-LD contexts, since the NGSI-LD broker downloads none.

    Examples:
      talaia ship context add https://example.org/fleet.jsonld fleet.jsonld
    """,
)


@context.command("add")
@click.argument("url")
@click.argument("file", type=INPUT_FILE)
async def add_context(run: Invocation, url: str, file: Path) -> None:
    """Use a file wherever a request names this address.

    Examples:
      talaia ship context add https://example.org/fleet.jsonld fleet.jsonld
    """
    document = read_json(file)
    if not isinstance(document, dict) or "@context" not in document:
        raise BadSettings(f"{file} has no `@context`. Name a JSON-LD context.")
    async with run.node() as node:
        added = await node.add_ship_context(url, document)
    warn(*(f"It includes {other}. Register that too." for other in added.missing))
    run.show(added, f"Registered {url}.")


@context.command("list")
async def list_contexts(run: Invocation) -> None:
    """List the registered contexts.

    Examples:
      talaia ship context list
    """
    async with run.node() as node:
        found = await node.ship_contexts()
    run.show_list(
        found,
        {
            "Address": lambda one: one.url,
            "Added": lambda one: moment(one.added_at),
            "Still needs": lambda one: listed(one.missing),
        },
        empty="None is registered. The core context is built in.",
    )


@context.command("remove")
@click.argument("url")
async def remove_context(run: Invocation, url: str) -> None:
    """Remove a context. Entities and subscriptions that were made with it stay.

    Examples:
      talaia ship context remove https://example.org/fleet.jsonld
    """
    async with run.node() as node:
        await node.remove_ship_context(url)
    run.show({"url": url}, f"Removed {url}.")


forward = Group(
    "forward",
    """Keep a copy of the ship's entities in another NGSI-LD broker, such as Scorpio.

    Examples:
      talaia ship forward add fleet https://scorpio.example.org --type Vessel
    """,
)


@forward.command("add")
@click.argument("name")
@click.argument("url")
@click.option("--type", default="*", metavar="TYPES", help="Only entities of these types.")
@click.option("--q", metavar="QUERY", help="Only entities that match this NGSI-LD query.")
@click.option("--context", metavar="URL", help="The registered context of --type and --q.")
@click.option("--header", multiple=True, metavar="NAME=VALUE", help="Sent with each request.")
@click.option("--headers-file", type=INPUT_FILE, help="A JSON object of headers, for secrets.")
async def add_forward(
    run: Invocation, name: str, header: tuple[str, ...], headers_file: Path | None, **settings: Any
) -> None:
    """Send a broker the present entities and every change, or replace its settings.

    Examples:
      talaia ship forward add fleet https://example.org --header NGSILD-Tenant=sea
    """
    headers = read_json(headers_file) if headers_file else {}
    if not isinstance(headers, dict):
        raise BadSettings(f'Write {headers_file} like {{"Authorization": "Bearer TOKEN"}}.')
    headers |= dict(pair(text, "NAME=VALUE") for text in header)
    async with run.node() as node:
        added = await node.set_ship_forward(name, headers=headers, **settings)
    run.show(added, f"Forwarding to {added.url}. See {run.hint('ship forward list')}.")


@forward.command("list")
async def list_forwards(run: Invocation) -> None:
    """List the external brokers, with what waits for each.

    Examples:
      talaia ship forward list
    """
    async with run.node() as node:
        found = await node.ship_forwards()
    run.show_list(
        found,
        {
            "Name": lambda one: one.name,
            "Address": lambda one: one.url,
            "Types": lambda one: one.type,
            "Queued": lambda one: one.queued,
            "Delivered": lambda one: one.delivered,
            "Dropped": lambda one: one.dropped,
            "Problem": lambda one: one.problem or one.last_refusal,
        },
        empty="Nothing is forwarded.",
    )


@forward.command("remove")
@click.argument("name")
async def remove_forward(run: Invocation, name: str) -> None:
    """Stop forwarding to a broker. It keeps what it has been sent.

    Examples:
      talaia ship forward remove fleet
    """
    async with run.node() as node:
        await node.remove_ship_forward(name)
    run.show({"name": name}, f"No longer forwarding to {name}.")
