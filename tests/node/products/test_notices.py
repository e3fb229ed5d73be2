"""A subscriber gets what it may read, whatever goes wrong between the notice and the file."""

import sqlite3

import sqlalchemy as sa

from talaia.node.products import wants
from tests.support.checks import refused
from tests.support.waiting import eventually


async def test_a_notice_outlasts_a_database_that_fails_for_a_moment(
    owner, reader, monkeypatch, caplog
):
    await reader.api.subscribe("/")
    await owner.api.publish(b"x", "First", ["Reader"])
    await eventually(reader.held)
    add, faults = wants.add, [sqlite3.OperationalError("database is locked")]

    def add_or_fail(*given, **named):
        if faults:
            raise sa.exc.OperationalError("", None, faults.pop())
        return add(*given, **named)

    monkeypatch.setattr(wants, "add", add_or_fail)
    product = await owner.api.publish(b"x", "Second", ["Reader"])

    await eventually(lambda: owner.distribution(product.id), {"Reader": "fetched"})
    assert "database is locked" in caplog.text
    caplog.clear()


async def test_new_attributes_count_at_an_owner_that_has_not_heard_of_them(federation, reader):
    ship = await federation.add("Ship", uplink_proxy={})
    await reader.api.subscribe("/")
    product = await ship.api.publish(b"x", "Map", ["discipline=police"])
    await refused(reader.api.fetch(product.id), "not_found")
    ship.uplink_proxy.partition()

    await federation.catalogue.api.amend("Reader", {"discipline": ["police"]})

    await eventually(reader.held, {product.id: "fetched"})


async def test_a_new_version_does_not_wait_out_the_failures_of_the_last(owner, reader, monkeypatch):
    monkeypatch.setattr("talaia.node.products.downloads.retry_delay", lambda failures: 3600)
    await owner.api.publish(b"one", "Map", ["Reader"])
    next(owner.home.store_folder.glob("??/*")).unlink()
    await reader.api.subscribe("/")

    async def has_failed():
        return any("missing" in item.reason for item in await reader.waiting())

    await eventually(has_failed)

    product = await owner.api.publish(b"two", "Map", ["Reader"])

    await eventually(reader.stored_files, [product.sha256])


async def test_status_drops_a_name_once_it_is_kept_to_a_role(federation, owner):
    ship = await federation.add("Ship", settings={"ask_above": "1 B"})
    await ship.api.subscribe("/")
    product = await owner.api.publish(b"large", "Arson suspect", ["Ship"])

    async def subjects():
        return [item.subject for item in await ship.waiting()]

    await eventually(subjects, ["Arson suspect"])

    await owner.api.share(product.id, ["Ship/role=commander"])

    await eventually(subjects, [""])
