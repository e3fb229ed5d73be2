"""How the alert commands print an alert and its deliveries, and read the files they are given."""

from collections.abc import Sequence
from pathlib import Path

from talaia.cli.invocation import Invocation
from talaia.cli.text import labelled, listed, moment, size, warn
from talaia.wire.api.alerts import Alert, AlertDelivery, AlertSummary, AlertWork
from talaia.wire.errors import TooLarge


def show_alert(run: Invocation, alert: Alert) -> None:
    facts = {
        "Alert": alert.id,
        "State": f"{alert.state}, {alert.kind.replace('_', '-')}, {alert.scope.lower()}",
        "Status": "" if alert.status == "Actual" else f"{alert.status.upper()}: not a real alert",
        "From": origin_of(alert),
        "Signed as": alert.sender_name if alert.sender_name != alert.source else "",
        "Sent": moment(alert.sent),
        "Expires": moment(alert.expires),
        "Follows": listed(alert.references),
        "Files": listed(file.uri or f"{file.name} ({size(file.size)})" for file in alert.files),
        "Web": alert.web,
        **(_work_facts(alert.work) if alert.work else {}),
    }
    texts = filter(None, [alert.headline, alert.description, alert.instruction])
    lines = labelled({label: fact for label, fact in facts.items() if fact})
    lines += [line for text in texts for line in ("", *text.splitlines())]
    if step := _next_step(run, alert):
        lines += ["", step]
    run.show(alert, *lines)
    warn(*alert.warnings)


def show_alerts(run: Invocation, alerts: Sequence[AlertSummary], empty: str = "") -> None:
    run.show_list(
        alerts,
        {
            "ID": lambda alert: alert.id,
            "State": lambda alert: alert.state,
            "Status": lambda alert: "" if alert.status == "Actual" else alert.status.upper(),
            "From": origin_of,
            "Sent": lambda alert: moment(alert.sent),
            "Text": lambda alert: alert.headline,
        },
        empty,
    )


def show_deliveries(run: Invocation, deliveries: Sequence[AlertDelivery]) -> None:
    run.show_list(
        deliveries,
        {
            "Channel": lambda each: each.channel,
            "Recipient": lambda each: each.recipient,
            "State": lambda each: each.state,
            "Since": lambda each: moment(each.at),
            "Tries": lambda each: each.attempts or "",
            "Opened by": lambda each: listed(each.opened_by),
            "Acknowledged by": lambda each: listed(each.acknowledged_by),
            "Why": lambda each: each.detail,
        },
        empty="The alert has not been sent.",
    )


def origin_of(alert: AlertSummary) -> str:
    names = {"own": "this unit", "feed": f"the feed {alert.source}", "import": "an imported file"}
    return names.get(alert.origin, alert.source)


def read_file(file: Path, max_bytes: int) -> bytes:
    with file.open("rb") as stream:
        content = stream.read(max_bytes + 1)
    if len(content) > max_bytes:
        raise TooLarge(f"{file} is over {max_bytes:,} bytes. Name a smaller file.")
    return content


def _work_facts(work: AlertWork) -> dict[str, object]:
    return {
        "Revision": work.revision,
        "Goes to": "; ".join(f"{each.channel}: {listed(each.recipients)}" for each in work.reach),
        "Submitted by": work.submitted_by,
        "Approved by": work.approved_by,
        "Rejected by": work.rejection,
        "Missing": listed(work.missing),
        "Problems": " ".join(work.problems),
    }


def _next_step(run: Invocation, alert: Alert) -> str | None:
    if alert.work is None:
        return None
    if alert.work.missing or alert.work.problems:
        return f"It cannot be sent yet. Mend it with {run.hint('alert set', alert.id)}."
    if alert.state == "draft":
        return f"Nothing has been sent. Send it with {run.hint('alert dispatch', alert.id)}."
    if alert.state == "pending":
        approve = run.hint("alert approve", alert.id, f"--revision={alert.work.revision}")
        return f"Nothing has been sent. An approver sends it with {approve}."
    return f"See who has it with {run.hint('alert deliveries', alert.id)}."
