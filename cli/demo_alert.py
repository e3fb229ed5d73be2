"""Chapter: the Catalans' alert crosses the border, and is read there in French."""

from datetime import UTC, datetime, timedelta

from talaia.cli.demo_cast import CATALANS, FRENCH, POLICE
from talaia.cli.demo_narrator import Narrator, require, until
from talaia.cli.demo_stage import Stage
from talaia.client import NodeClient

_OPERATOR = "Duty operator"
_ITEMS = {
    "status": "Exercise",
    "event": "Incendi forestal",
    "severity": "Severe",
    "certainty": "Observed",
    "urgency": "Immediate",
    "responseType": "Evacuate",
    "scope": "Private",
    "area": {"circleDesc": "La Jonquera", "circle": "42.4197,2.8744 5"},
    "to": ["country=FR/discipline=fire"],
}


async def play(stage: Stage, narrator: Narrator) -> None:
    catalans, french = stage.nodes[CATALANS], stage.nodes[FRENCH]
    with narrator.step(
        "The Catalans send an alert, and the French read it in French",
        "It is an exercise. An operator picks its event, area and response from lists, and "
        "addresses it to the French fire services. Nobody writes or translates a sentence.",
    ):
        await catalans.set_account(_OPERATOR, "operator")
        now = datetime.now(UTC)
        times = {"onsetDate": now, "expirationDate": now + timedelta(hours=12)}
        items = _ITEMS | {item: moment.astimezone().isoformat() for item, moment in times.items()}
        async with NodeClient(catalans.url, (await catalans.token(_OPERATOR)).token) as operator:
            alert = await operator.dispatch_alert((await operator.draft_alert(items)).id)
        require(alert.state == "pending", f"Without approval, the alert is {alert.state}.")
        in_catalan = (await catalans.alert(alert.id, "ca")).headline
        narrator.checked(f'It waits for an approver, who reads "{in_catalan}".')

        await catalans.approve_alert(alert.id)
        (received,) = await until(french.alerts, "The alert had not reached the French")
        is_marked = received.headline.startswith("EXERCICE")
        require(
            is_marked and "feu de forêt" in received.headline, f"They read {received.headline}."
        )
        narrator.checked(f'Once it is approved, the French read "{received.headline}".')
        require(not await stage.nodes[POLICE].alerts(), "The police have the alert.")

        await french.acknowledge_alert(received.id)

        async def acknowledged() -> list[str]:
            deliveries = await catalans.alert_deliveries(alert.id)
            return [each.recipient for each in deliveries if each.state == "acknowledged"]

        units = await until(acknowledged, "The Catalans had no acknowledgement")
        require(units == [FRENCH.id], f"It is acknowledged by {units}.")
        narrator.checked(f"The Catalans see that {FRENCH.id} has acknowledged it.")
