"""Read EDXL files."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from talaia.cli.invocation import Invocation
from talaia.cli.parameters import INPUT_FILE
from talaia.cli.plumbing import Group
from talaia.cli.text import labelled, listed, size, warn
from talaia.wire.errors import BadRequest, TooLarge

if TYPE_CHECKING:
    from talaia.formats.edxl import Content

edxl = Group(
    "edxl",
    """Read EDXL files.

    Examples:
      talaia edxl read envelope.xml
    """,
)


@edxl.command()
@click.argument("file", type=INPUT_FILE)
def read(run: Invocation, file: Path) -> None:
    """Show an EDXL-DE envelope, 1.0 or 2.0. Needs no server.

    With --json, each content's data is in base64.

    Examples:
      talaia edxl read envelope.xml --json
    """
    from talaia.formats import FormatError
    from talaia.formats.edxl import is_sitrep, read_distribution

    content = read_document(file)
    try:
        if is_sitrep(content):
            raise FormatError("this is a SitRep without an envelope; use `talaia sitrep import`")
        envelope = read_distribution(content)
    except FormatError as error:
        raise BadRequest(f"Cannot read {file}: {error}.") from error
    facts = {
        "Distribution": envelope.distribution_id,
        "Sender": envelope.sender_id,
        "Edition": envelope.edition,
        "Sent": envelope.sent and envelope.sent.isoformat(),
        "Expires": envelope.expires and envelope.expires.isoformat(),
        "Status": envelope.status,
        "Kind": envelope.kind,
        "Confidentiality": envelope.confidentiality,
        "Roles": listed(role for roles in envelope.recipient_roles for role in roles.values),
        "Addresses": listed(one for addresses in envelope.addresses for one in addresses.values),
        "Incidents": listed(envelope.incident_ids),
        "Areas": listed(
            type(place).__name__.lower()
            for group in envelope.target_areas
            for place in group.places
        ),
        **{f"Content {n}": _described(one) for n, one in enumerate(envelope.contents, 1)},
    }
    run.show(envelope, *labelled({label: fact for label, fact in facts.items() if fact}))
    warn(*envelope.warnings)


def read_document(file: Path) -> bytes:
    from talaia.formats.xml_tree import MAX_DOCUMENT_BYTES

    with file.open("rb") as stream:
        content = stream.read(MAX_DOCUMENT_BYTES + 1)
    if len(content) > MAX_DOCUMENT_BYTES:
        raise TooLarge(f"{file} is over {MAX_DOCUMENT_BYTES:,} bytes. Name a smaller file.")
    return content


def _described(content: "Content") -> str:
    length = None if content.data is None else size(len(content.data))
    facts = (content.description, content.xml_root or content.media_type, length, content.uri)
    return listed(filter(None, facts), "empty")
