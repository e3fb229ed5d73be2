"""The checks of `doctor` that are the same for both servers."""

import shutil
import stat

import sqlalchemy as sa

from talaia.wire.api.federation import Finding
from talaia.wire.database import Database, Transaction, shown
from talaia.wire.dialling import dial_addresses
from talaia.wire.errors import Unavailable, Unreachable
from talaia.wire.home import Home

LOW_DISK_BYTES = 2**30
NO_DISK_BYTES = 2**25


async def check_home(home: Home, database: Database) -> list[Finding]:
    try:
        stored = await database.read(_check_postgresql if database.is_shared else _check_sqlite)
    except Unavailable:
        detail = f"{shown(database.engine.url)} does not answer"
        stored = Finding("database", "failed", detail, "The server's log has the cause.")
    return [_check_disk(home), _check_key(home), stored]


async def check_own_address(url: str, public_key: str, setting: str) -> Finding:
    try:
        (await dial_addresses([url], public_key)).abort()
    except Unreachable as error:
        # Only a warning, because many routers do not let a machine reach its own outside address.
        advice = (
            f"If others cannot connect either, check `{setting}` in the settings, and the firewall."
        )
        return Finding("own address", "warning", str(error), advice)
    return Finding("own address", "ok", f"{url} leads here")


def _check_disk(home: Home) -> Finding:
    free = shutil.disk_usage(home.folder).free
    detail = f"{free / 1e6:,.0f} MB free"
    if free >= LOW_DISK_BYTES:
        return Finding("disk", "ok", detail)
    advice = f"Free some space on the disk that holds {home.folder}."
    return Finding("disk", "failed" if free < NO_DISK_BYTES else "warning", detail, advice)


def _check_key(home: Home) -> Finding:
    path = home.file("key")
    if path.stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO):
        advice = f"Run `chmod 600 {path}`. If someone may have copied it, have the key replaced."
        return Finding("key", "failed", "other users of this machine can read the key", advice)
    return Finding("key", "ok", "private to its user")


def _check_sqlite(tx: Transaction) -> Finding:
    try:
        verdict = tx.value(sa.text("PRAGMA quick_check(1)"))
    except sa.exc.DBAPIError as error:
        verdict = str(error.orig)
    if verdict != "ok":
        return Finding("database", "failed", verdict, "Restore the newest backup.")
    return Finding("database", "ok", "sound")


def _check_postgresql(tx: Transaction) -> Finding:
    def setting(name: str) -> str:
        return str(tx.value(sa.select(sa.func.current_setting(name))))

    if setting("in_hot_standby") == "on":
        advice = "Name the primary server in `database`, or promote this one."
        return Finding("database", "failed", "PostgreSQL is a standby, and cannot write", advice)
    for name, harm in (
        ("fsync", "a power cut can lose what was acknowledged"),
        ("autovacuum", "the space of trimmed rows is never used again"),
    ):
        if setting(name) == "off":
            detail = f"PostgreSQL has {name} off, so {harm}"
            return Finding("database", "warning", detail, f"Switch {name} on.")
    size = tx.value(sa.text("SELECT pg_database_size(current_database())"))
    version = setting("server_version").split()[0]
    return Finding("database", "ok", f"PostgreSQL {version}, {size / 1e6:,.0f} MB")
