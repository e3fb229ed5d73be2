"""Cases, their timelines, the alerts that belong to them, and the rules that they use."""

import sqlalchemy as sa

from talaia.node.tables import metadata
from talaia.wire.tables import Serial, key, required

cases = sa.Table(
    "triage_cases",
    metadata,
    key("number", Serial),
    required("id", sa.Text, unique=True),
    required("closed", sa.Boolean),
    # Whether it has changed since its product was last published.
    required("unpublished", sa.Boolean),
    # A `Record`, and the `CaseSummary` that lists show.
    required("record", sa.JSON),
    required("summary", sa.JSON),
    # Who may see it here. Empty: every account.
    required("roles", sa.JSON),
    sa.Index("triage_cases_by_state", "closed"),
)

entries = sa.Table(
    "triage_entries",
    metadata,
    key("number", Serial),
    required("case_id", sa.Text),
    required("kind", sa.Text),
    required("entry", sa.JSON),
    sa.Index("triage_entries_by_case", "case_id"),
)

# The messages of each case's mayday, with those that are referred to and have yet to arrive.
messages = sa.Table(
    "triage_messages",
    metadata,
    # A hash of the origin, the sender, the identifier and whether it is a drill.
    key("name"),
    required("case_id", sa.Text),
    # Null until it arrives.
    sa.Column("alert", sa.Text),
)

# The rules in force, and any under which a case was assessed.
rule_sets = sa.Table(
    "triage_rule_sets",
    metadata,
    key("id"),
    required("text", sa.Text),
    sa.Column("account", sa.Text),
    sa.Column("at", sa.Text),
)
