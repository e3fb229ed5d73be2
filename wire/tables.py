"""Tables that both servers have."""

from typing import Any

import sqlalchemy as sa

from talaia.wire.database import Transaction

# SQLite numbers rows by itself only in a column that is declared INTEGER.
Serial = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def required(name: str, kind: Any, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False, **options)


def key(name: str, kind: Any = sa.Text) -> sa.Column[Any]:
    return sa.Column(name, kind, primary_key=True, autoincrement=kind is Serial)


metadata = sa.MetaData()

# Single values, such as cursors.
state = sa.Table("state", metadata, key("name"), required("value", sa.JSON))
# True from a restore until a catalogue has made up for it.
RESTORED = "restored"

accounts = sa.Table(
    "accounts",
    metadata,
    key("name"),
    required("role", sa.Text),
    required("duties", sa.JSON),
    # Part of every token of the account, so changing it ends them all.
    required("token_epoch", sa.Text),
)

# Here and in `sessions`, an account goes by its folded name.
passwords = sa.Table("passwords", metadata, key("account"), required("hash", sa.Text))

# Browsers that are signed in, and sign-in links that are yet to be used.
sessions = sa.Table(
    "sessions",
    metadata,
    key("digest"),
    required("kind", sa.Text),
    required("account", sa.Text),
    required("expires_at", sa.Float),
)

audit = sa.Table(
    "audit",
    metadata,
    key("number", Serial),
    required("at", sa.Float),
    required("account", sa.Text),
    required("via", sa.Text),
    required("address", sa.Text),
    required("action", sa.Text),
    required("subject", sa.Text),
    required("outcome", sa.Text),
    sa.Index("audit_by_time", "at"),
)

units = sa.Table(
    "units",
    metadata,
    key("unit"),
    required("card", sa.Text),
    required("addresses", sa.JSON),
    required("display_name", sa.Text),
    required("roles", sa.JSON),
    required("changed", sa.BigInteger),
    sa.Column("last_contact", sa.Float),
    sa.Index("units_by_change", "changed"),
)

revocations = sa.Table(
    "revocations",
    metadata,
    key("serial", sa.BigInteger),
    required("signed", sa.Text),
    required("changed", sa.BigInteger),
)


memberships = sa.Table(
    "memberships", metadata, key("workgroup"), key("unit"), sa.Index("memberships_by_unit", "unit")
)

term_translations = sa.Table(
    "term_translations",
    metadata,
    key("term"),
    key("language"),
    key("unit"),
    required("text", sa.Text),
    # On a node: the catalogue has yet to hear of it.
    required("pending", sa.Boolean),
)

_STATE_VALUE = sa.select(state.c.value).filter_by(name=sa.bindparam("name"))


def read_state(tx: Transaction, name: str, default: Any = None) -> Any:
    row = tx.run(_STATE_VALUE, name=name).first()
    return default if row is None else row.value


def write_state(tx: Transaction, name: str, value: object) -> None:
    tx.put(state, name=name, value=value)
