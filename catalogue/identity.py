"""A database belongs to one federation, and only that federation's key may serve it."""

from talaia.wire.database import Transaction, shown
from talaia.wire.errors import BadSettings
from talaia.wire.tables import read_state, write_state

_FEDERATION = "federation"
# In a database that the catalogue has left, so that no replica goes on serving from it.
MOVED_TO = "moved_to"


def is_claimed(tx: Transaction) -> bool:
    return read_state(tx, _FEDERATION) is not None


def claim_database(tx: Transaction, federation: str) -> None:
    where = shown(tx.connection.engine.url)
    if moved_to := read_state(tx, MOVED_TO):
        raise BadSettings(
            f"The catalogue has moved from {where} to {moved_to}. "
            "Name that as `database` in the settings."
        )
    if not is_claimed(tx):
        write_state(tx, _FEDERATION, federation)
    elif read_state(tx, _FEDERATION) != federation:
        raise BadSettings(
            f"The database {where} holds a catalogue with another key. To add a replica of it, "
            "run `talaia catalogue init` with --key and a copy of its catalogue.key."
        )
