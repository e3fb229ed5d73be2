"""Uses a broker through filip. It runs in filip's own environment, with a token on its input."""

import sys

import requests
from filip.clients.ngsi_ld.cb import ContextBrokerLDClient
from filip.models.ngsi_ld.context import ActionTypeLD, ContextLDEntity, ContextProperty
from filip.models.ngsi_ld.subscriptions import SubscriptionLD

broker, receiver = sys.argv[1:]
session = requests.Session()
session.trust_env = False
session.headers["Authorization"] = f"Bearer {sys.stdin.read()}"
client = ContextBrokerLDClient(broker, session=session, pagination_limit=2)


def boat(number, **values):
    attributes = {name: {"type": "Property", "value": value} for name, value in values.items()}
    place = {"type": "GeoProperty", "value": {"type": "Point", "coordinates": [number, 38]}}
    return ContextLDEntity(id=f"urn:boat:{number}", type="Lifeboat", location=place, **attributes)


def found(**query):
    return [int(one.id[-1]) for one in client.get_entity_list(entity_type="Lifeboat", **query)]


wanted = SubscriptionLD(
    entities=[{"type": "Lifeboat"}], q="seats>100", notification={"endpoint": {"uri": receiver}}
)
wanted.id = client.post_subscription(wanted)
assert client.get_subscription(wanted.id).q == "seats>100"

first = boat(1, seats=50)
assert client.post_entity(first).endswith(first.id)
client.post_entity(boat(1, fuel=9), append=True)
client.update_entity_attribute(first.id, ContextProperty(value=150), "seats")
client.replace_existing_attributes_of_entity(boat(1, fuel=8))
read = client.get_entity(first.id, entity_type="Lifeboat", options="keyValues")
assert (read.seats, read.fuel) == (150, 8)
client.delete_attribute(first.id, "fuel")
assert [
    one.name
    for one in client.get_entity(first.id, options="sysAttrs").get_properties()
    if one.name != "location"
] == ["seats"]

others = [boat(number, seats=number) for number in range(2, 6)]
client.entity_batch_operation(entities=others, action_type=ActionTypeLD.UPSERT)
assert found() == [1, 2, 3, 4, 5]
assert found(q="seats==3..4") == [3, 4]
assert found(georel="near;maxDistance==1000", geometry="Point", coordinates="[2,38]") == [2]
client.entity_batch_operation(entities=others, action_type=ActionTypeLD.DELETE)
client.delete_entity_by_id(first.id)
assert found() == []

wanted.description = "Large boats"
client.update_subscription(wanted)
assert "Large boats" in [one.description for one in client.get_subscription_list()]
