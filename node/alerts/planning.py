"""What dispatching a draft now would do. The preview and the dispatch itself share this."""

from dataclasses import dataclass, field
from datetime import datetime, tzinfo

import msgspec
from msgspec.structs import replace

from talaia.formats import cap
from talaia.formats.errors import FormatError
from talaia.node.alerts import channels
from talaia.node.alerts.audience import Recipient, Surroundings, audience_of
from talaia.node.alerts.items import Content, Routing
from talaia.node.alerts.ledger import brief_of
from talaia.node.alerts.renditions import Renderer, packed
from talaia.node.alerts.tables import alerts, deliveries
from talaia.node.core import Core
from talaia.wire.api.alerts import MAX_ALERT_BYTES, AlertPolicy, Format
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import BadRequest, NoReaders, Refusal, TooLarge
from talaia.wire.limits import MAX_MESSAGE_BYTES
from talaia.wire.protocol.alerts import MAX_PROOF_CHARS, Alerted
from talaia.wire.tables import read_state

POLICY = "alert_policy"
# CAP demands addresses of a private alert. This stands for those that it is not to name.
UNDISCLOSED = "undisclosed-recipients"


@dataclass
class Plan:
    alert: cap.Alert
    missing: list[str]
    recipients: list[Recipient]
    warnings: list[str]
    problems: list[Refusal] = field(default_factory=list)
    documents: dict[Format, bytes] = field(default_factory=dict)
    # Why each of the other formats that are needed cannot hold this alert.
    unwritable: dict[Format, str] = field(default_factory=dict)

    def require_ready(self) -> None:
        if self.missing:
            raise BadRequest(f"The alert is not complete. Set {', '.join(self.missing)}.")
        if self.problems:
            raise type(self.problems[0])(" ".join(map(str, self.problems)))


class Planner:
    def __init__(self, core: Core, renderer: Renderer, language: str, zone: tzinfo) -> None:
        self.zone = zone
        self._core = core
        self._renderer = renderer
        # Receivers that read only one block take the first.
        self._languages = [language, *cap.LANGUAGES]

    def preview(self, tx: Transaction, content: Content) -> cap.Alert:
        return cap.preview(_as_written(tx, content), datetime.now(self.zone), self._languages)

    def plan(self, tx: Transaction, content: Content) -> Plan:
        draft, core = content.draft, self._core
        earlier, unknown = _referred_to(tx, draft)
        around = Surroundings(
            core.identity.unit,
            core.identity.contact().roles,
            core.roster.readers(),
            channels.outlets(tx),
            self._renderer.signs,
        )
        had_it = [each for row in earlier for each in recipients_of(tx, row.id)]
        audience = audience_of(content, around, had_it)
        missing = cap.missing(_as_written(tx, content))
        plan = Plan(self.preview(tx, content), missing, audience.recipients, audience.warnings)
        plan.warnings += [f"This node has no record of sending {name}." for name in unknown]
        had_own_text = any("language" in cap.free_text(brief_of(row)) for row in earlier)
        if had_own_text and draft.kind == "Alert" and not draft.own_texts:
            plan.warnings.append("Text written for one language is not carried into an update.")
        if missing:
            return plan
        faults = cap.problems(plan.alert, now=datetime.now(self.zone))
        faults += [fault for row in earlier if (fault := _follow_up_fault(draft, row))]
        plan.problems += map(BadRequest, faults)
        if not plan.problems:
            self._write(plan)
        if all(each.format in plan.unwritable for each in plan.recipients):
            advice = "Check its addresses and channels."
            plan.problems.append(NoReaders(f"The alert would reach nobody. {advice}"))
        return plan

    def _write(self, plan: Plan) -> None:
        xml = plan.documents["cap"] = cap.write_alert(plan.alert)
        for format in sorted({each.format for each in plan.recipients}):
            try:
                plan.documents[format], losses = self._renderer.render(plan.alert, xml, format)
                plan.warnings += [f"In the {format} format: {loss}" for loss in losses]
            except FormatError as error:
                plan.unwritable[format] = f"It cannot go in the {format} format: {error}."
                plan.warnings.append(plan.unwritable[format])
        advice = "Attach a smaller file, link to it with `uri`, or draw a simpler area."
        roles = [each.roles for each in plan.recipients if each.channel == channels.UNITS]
        if len(xml) > MAX_ALERT_BYTES:
            plan.problems.append(
                TooLarge(f"An alert is at most {MAX_ALERT_BYTES:,} bytes. {advice}")
            )
        elif roles:
            longest = max(roles, key=lambda each: len(msgspec.json.encode(each)))
            size = len(msgspec.json.encode(Alerted(plan.alert.identifier, packed(xml), longest)))
            size += MAX_PROOF_CHARS
            if size > MAX_MESSAGE_BYTES:
                excess = f"A message to a unit has at most {MAX_MESSAGE_BYTES:,} bytes"
                plan.problems.append(TooLarge(f"{excess}, and this needs {size:,}. {advice}"))


def content_of(work: Row) -> Content:
    draft = msgspec.json.decode(work.content, type=cap.Draft)
    return Content(draft, msgspec.convert(work.routing, Routing))


def policy_of(tx: Transaction) -> AlertPolicy:
    return msgspec.convert(read_state(tx, POLICY, {}), AlertPolicy)


def recipients_of(tx: Transaction, id: str) -> list[Recipient]:
    rows = tx.find(deliveries, alert=id)
    return [Recipient(row.channel, row.target, row.format, tuple(row.roles)) for row in rows]


def _as_written(tx: Transaction, content: Content) -> cap.Draft:
    """Addresses are written only where CAP demands them, since every recipient reads them."""
    draft, routing = content
    hidden = UNDISCLOSED if routing.to or routing.roles else None
    return replace(
        draft,
        addresses=(draft.addresses or hidden) if draft.scope == "Private" else None,
        web=draft.web or policy_of(tx).web or None,
    )


def _referred_to(tx: Transaction, draft: cap.Draft) -> tuple[list[Row], list[str]]:
    """Our sent alerts that a draft names, and those that it names and a restore may have lost."""
    known: list[Row] = []
    unknown: list[str] = []
    for sender, identifier, _ in draft.references:
        rows = tx.find(alerts, origin="own", stage="sent", sender=sender, identifier=identifier)
        known += rows
        unknown += [] if rows else [identifier]
    return known, unknown


def _follow_up_fault(draft: cap.Draft, earlier: Row) -> str | None:
    if earlier.ended == "cancelled":
        return f"The alert {earlier.id} has been cancelled, so nothing can follow it."
    if earlier.status != draft.status:
        return f"It must keep the status {earlier.status} of the alert {earlier.id}."
    if earlier.scope == "Public" and draft.scope != "Public":
        return f"It must be public, as the alert {earlier.id} is."
    return None
