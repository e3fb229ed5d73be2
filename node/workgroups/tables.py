"""The workgroups that this unit is or was in, their changes, and what each other unit knows."""

import sqlalchemy as sa

from talaia.node.tables import metadata
from talaia.wire.tables import Serial, key, required

workgroups = sa.Table(
    "workgroups",
    metadata,
    key("id"),
    required("charter", sa.JSON),
    required("acts", sa.JSON),
    # New with every change, so that a copy in memory can tell whether it is still the truth.
    required("stamp", sa.Text),
    required("edits", sa.BigInteger),
    # What the catalogue has been told: the roll's digest and the number of our edits.
    required("reported", sa.Text),
)

changes = sa.Table(
    "workgroup_changes",
    metadata,
    key("number", Serial),
    required("workgroup", sa.Text),
    required("id", sa.Text),
    required("signed", sa.Text),
    required("written_here", sa.Boolean),
    sa.Index("workgroup_changes_by_id", "workgroup", "id", unique=True),
    sa.Index("workgroup_changes_by_origin", "workgroup", "written_here", "number"),
)

fellows = sa.Table(
    "workgroup_fellows",
    metadata,
    key("workgroup"),
    key("unit"),
    # What we have queued for it: the roll, its own standing, our changes and our heads.
    required("told_roll", sa.Text),
    required("told_standing", sa.Text),
    required("pushed_through", sa.BigInteger),
    required("told_heads", sa.JSON),
    # What it has said it has.
    required("their_roll", sa.Text),
    required("their_heads", sa.JSON),
)
