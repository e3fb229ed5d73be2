"""The settings of the ship's data bus."""

import re
from fnmatch import fnmatchcase
from typing import Annotated, ClassVar, Literal, NamedTuple

import msgspec
from msgspec import Meta, field

from talaia.wire.addresses import Endpoint
from talaia.wire.errors import BadSettings

# Raw AIS sentences come on this topic, or on `ais-position` itself.
SENTENCES_TOPIC = "ais-nmea"
DERIVED_SUFFIX = "-ngsi-ld"

Days = Annotated[float, Meta(gt=0, le=3660)]
_WITHHOLD = Meta(description="Topics that are not sent to it. * stands for any text.")


class Address(NamedTuple):
    scheme: str
    endpoints: list[Endpoint]


def parse_address(url: str, ports: dict[str, int | None]) -> Address:
    """`ports` has each allowed scheme, with its usual port if there is one."""
    scheme, _, hosts = url.strip().removesuffix("/").partition("://")
    scheme = scheme.lower()
    if "@" in url:
        raise BadSettings("Give a broker's `username` and `password` by themselves, not in `url`.")
    if scheme not in ports or "/" in hosts:
        forms = " or ".join(f"{each}://HOST:PORT" for each in ports)
        raise BadSettings(f"Write {url!r} like {forms}.")
    usual = f":{ports[scheme]}" if ports[scheme] else ""
    completed = (
        host if re.search(r":\d+\s*$", host) else host + usual for host in hosts.split(",")
    )
    endpoints = [Endpoint.parse(host) for host in completed]
    if len(endpoints) > 1 and not scheme.startswith("kafka"):
        raise BadSettings(f"{url!r} names several hosts. Keep one.")
    return Address(scheme, endpoints)


class BrokerSettings(msgspec.Struct, kw_only=True, forbid_unknown_fields=True):
    PORTS: ClassVar[dict[str, int | None]]
    PREFIX: ClassVar[str]

    url: Annotated[str, Meta(description="")] = ""
    username: Annotated[str, Meta(max_length=1000, description="Empty: no credentials.")] = ""
    password: Annotated[str, Meta(max_length=10_000, description="Goes with `username`.")] = ""
    ca_file: Annotated[
        str,
        Meta(
            description="For TLS, a PEM file with the authority that signed the broker's "
            "certificate. Empty: the system's authorities. A relative path starts at this folder."
        ),
    ] = ""
    certificate_file: Annotated[
        str,
        Meta(description="A PEM file with this node's certificate, if the broker asks for one."),
    ] = ""
    key_file: Annotated[
        str, Meta(description="That certificate's unencrypted key, if it is not in the same file.")
    ] = ""
    client_id: Annotated[
        str,
        Meta(
            max_length=200,
            description="The MQTT client or Kafka group that this node is. Empty: talaia-MMSI.",
        ),
    ] = ""
    prefix: Annotated[
        str, Meta(max_length=200, description="What stands before each topic's name there.")
    ] = ""
    ignore: Annotated[
        list[str], Meta(description="Topics that are not read from it. * stands for any text.")
    ] = []
    withhold: Annotated[list[str], _WITHHOLD] = []

    def address(self) -> Address:
        return parse_address(self.url, self.PORTS)

    @property
    def uses_tls(self) -> bool:
        return self.address().scheme.endswith("s")

    def reads(self, topic: str) -> bool:
        return not any(_matches(topic, pattern) for pattern in self.ignore)

    def sends(self, topic: str) -> bool:
        return not any(_matches(topic, pattern) for pattern in self.withhold)

    def check(self) -> None:
        if not self.url:
            return
        if not self.uses_tls and (self.ca_file or self.certificate_file):
            secure = f"{self.address().scheme}s://"
            raise BadSettings(f"Certificates are used only with TLS. Begin `url` with {secure}.")
        if self.password and not self.username:
            raise BadSettings("A broker's `password` needs a `username`.")
        if self.key_file and not self.certificate_file:
            raise BadSettings("A broker's `key_file` needs a `certificate_file`.")
        if not re.fullmatch(self.PREFIX, self.prefix):
            raise BadSettings(f"This broker's topics cannot begin with {self.prefix!r}.")
        _require_topics([*self.ignore, *self.withhold])


class MqttSettings(BrokerSettings, kw_only=True):
    PORTS: ClassVar = {"mqtt": 1883, "mqtts": 8883}
    PREFIX = r"[^+#\x00-\x1f]*"

    url: Annotated[
        str, Meta(description="mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS. Empty: none.")
    ] = ""
    # The personal topics that the data model does not carry over MQTT.
    withhold: Annotated[list[str], _WITHHOLD] = field(default_factory=lambda: ["pameas-*", "srap"])


class KafkaSettings(BrokerSettings, kw_only=True):
    PORTS: ClassVar = {"kafka": 9092, "kafkas": 9093}
    PREFIX = r"[A-Za-z0-9._-]*"

    url: Annotated[
        str,
        Meta(description="kafka://HOST:PORT,HOST:PORT, or kafkas://... for TLS. Empty: none."),
    ] = ""
    mechanism: Annotated[
        Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"],
        Meta(description="How `username` signs in: PLAIN, SCRAM-SHA-256 or SCRAM-SHA-512."),
    ] = "PLAIN"
    create_topics: Annotated[
        bool, Meta(description="Whether to create a missing topic when there is a message for it.")
    ] = True
    look_back_minutes: Annotated[
        float,
        Meta(
            ge=0,
            le=5_000_000,
            description="How much of what the broker held before the first connection is read.",
        ),
    ] = 10


RECEIVER_PORTS: dict[str, int | None] = {"tcp": None, "udp": None}


class BusSettings(msgspec.Struct, kw_only=True, forbid_unknown_fields=True):
    keep_days: Annotated[
        float, Meta(gt=0, le=3660, description="How long a message is kept after it came.")
    ] = 30
    keep_days_by_topic: Annotated[
        dict[str, Days],
        Meta(description='Exceptions, such as {"smart-bracelet-*" = 2}. The first match counts.'),
    ] = {}
    keep_messages: Annotated[
        int, Meta(ge=1, le=10**12, description="The most that are kept of each topic.")
    ] = 5_000_000
    ais_receivers: Annotated[
        list[str],
        Meta(
            description="Feeds of NMEA sentences: tcp://HOST:PORT to connect to a receiver, "
            "udp://HOST:PORT to listen at that address of this machine."
        ),
    ] = []
    bridge_brokers: Annotated[
        bool,
        Meta(
            description="Whether what comes from one broker is sent on to the other. Turn it off "
            "if the ship already bridges them."
        ),
    ] = True
    mqtt: Annotated[MqttSettings, Meta(description="The ship's MQTT broker.")] = field(
        default_factory=MqttSettings
    )
    kafka: Annotated[KafkaSettings, Meta(description="The ship's Kafka brokers.")] = field(
        default_factory=KafkaSettings
    )

    def days_kept(self, topic: str) -> float:
        for pattern, days in self.keep_days_by_topic.items():
            if _matches(topic, pattern):
                return days
        return self.keep_days

    def check(self) -> None:
        self.mqtt.check()
        self.kafka.check()
        _require_topics(list(self.keep_days_by_topic))
        for url in self.ais_receivers:
            parse_address(url, RECEIVER_PORTS)


def _matches(topic: str, pattern: str) -> bool:
    """What holds for a topic holds for the one derived from it."""
    return fnmatchcase(topic, pattern) or fnmatchcase(topic.removesuffix(DERIVED_SUFFIX), pattern)


def _require_topics(patterns: list[str]) -> None:
    """A misspelt pattern would send or keep personal data without a word."""
    if not patterns:
        return
    from talaia.formats.ship.topics import TOPICS

    names = [SENTENCES_TOPIC, *TOPICS, *(topic + DERIVED_SUFFIX for topic in TOPICS)]
    for pattern in patterns:
        if not any(fnmatchcase(name, pattern) for name in names):
            raise BadSettings(f"No topic matches {pattern!r}. `talaia ship topics` lists them.")
