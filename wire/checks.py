"""The checks of `doctor` that are the same for both servers."""

import shutil
import stat

import sqlalchemy as sa

from talaia.wire.api.federation import Finding
from talaia.wire.database import Database, Transaction
from talaia.wire.dialling import dial_addresses
from talaia.wire.errors import Unreachable
from talaia.wire.home import Home

LOW_DISK_BYTES = 2**30
NO_DISK_BYTES = 2**25


async def check_home(home: Home, database: Database) -> list[Finding]:
    return [_check_disk(home), _check_key(home), await database.read(_check_database)]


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


def _check_database(tx: Transaction) -> Finding:
    sqlite = tx.connection.dialect.name == "sqlite"
    try:
        verdict = tx.value(sa.text("PRAGMA quick_check(1)" if sqlite else "SELECT 'ok'"))
    except sa.exc.DBAPIError as error:
        verdict = str(error.orig)
    if verdict != "ok":
        return Finding("database", "failed", verdict, "Restore the newest backup.")
    return Finding("database", "ok", "sound" if sqlite else "answering")
