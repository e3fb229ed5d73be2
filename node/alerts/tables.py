"""Alerts, their deliveries, the channels and feeds that carry them, and the field feed."""

import sqlalchemy as sa

from talaia.node.tables import metadata
from talaia.wire.tables import Serial, key, required

alerts = sa.Table(
    "alerts",
    metadata,
    key("number", Serial),
    required("id", sa.Text, unique=True),
    # own, unit, feed or import, and the name of that unit or feed
    required("origin", sa.Text),
    required("source", sa.Text),
    required("sender", sa.Text),
    required("identifier", sa.Text),
    # The pair by which the /IG API names it.
    required("incident", sa.Text),
    required("message", sa.Text),
    # draft, pending or sent
    required("stage", sa.Text),
    # superseded or cancelled
    sa.Column("ended", sa.Text),
    required("status", sa.Text),
    required("kind", sa.Text),
    required("scope", sa.Text),
    # What the unit that sent it calls it.
    sa.Column("remote_id", sa.Text),
    # What that unit needs to take it back after a restore.
    sa.Column("proof", sa.Text),
    # Who may see it here. Empty: every account.
    required("roles", sa.JSON),
    required("stored_at", sa.Float),
    required("sent_at", sa.Float),
    sa.Column("expires_at", sa.Float),
    required("warnings", sa.JSON),
    # The alert as JSON without its shapes and files, which is all that a list needs.
    required("brief", sa.LargeBinary),
    sa.Index("alerts_by_name", "identifier", "sender"),
    sa.Index("alerts_by_incident", "incident"),
    sa.Index("alerts_by_stage", "stage"),
)

# Written once, when the alert is sent or received.
documents = sa.Table(
    "alert_documents", metadata, key("alert"), key("format"), required("data", sa.LargeBinary)
)

# What each update or cancellation refers to, which may have yet to arrive.
references = sa.Table(
    "alert_references",
    metadata,
    key("alert"),
    key("sender"),
    key("identifier"),
    required("sent_at", sa.Float),
    sa.Index("alert_references_by_name", "identifier", "sender"),
)

# How each of this unit's own alerts was written and approved.
drafts = sa.Table(
    "alert_drafts",
    metadata,
    key("alert"),
    required("routing", sa.JSON),
    required("revision", sa.Integer),
    required("author", sa.Text),
    # The revision that each account has last looked at.
    required("seen", sa.JSON),
    sa.Column("first_submitted", sa.Integer),
    sa.Column("submitted_by", sa.Text),
    sa.Column("approved_by", sa.Text),
    sa.Column("rejection", sa.Text),
    required("content", sa.LargeBinary),
)

deliveries = sa.Table(
    "alert_deliveries",
    metadata,
    key("alert"),
    key("channel"),
    # A unit or an e-mail address. Empty where the channel has one end.
    key("target"),
    required("format", sa.Text),
    required("roles", sa.JSON),
    # queued, delivered, failed or dropped
    required("state", sa.Text),
    required("detail", sa.Text),
    required("attempts", sa.Integer),
    required("queued_at", sa.Float),
    sa.Column("settled_at", sa.Float),
    sa.Index("alert_deliveries_by_queue", "channel", "state"),
)

# Who has opened and acknowledged our alerts at other units.
receipts = sa.Table(
    "alert_receipts",
    metadata,
    key("alert"),
    key("unit"),
    key("account"),
    required("state", sa.Text),
    required("at", sa.Float),
)

channels = sa.Table("alert_channels", metadata, key("name"), required("settings", sa.JSON))

subscribers = sa.Table(
    "alert_subscribers",
    metadata,
    key("channel"),
    key("email"),
    required("name", sa.Text),
    required("language", sa.Text),
)

feeds = sa.Table(
    "alert_feeds",
    metadata,
    key("name"),
    required("settings", sa.JSON),
    # The headers that make the next request conditional.
    required("conditions", sa.JSON),
    required("warnings", sa.JSON),
    sa.Column("polled_at", sa.Float),
    sa.Column("problem", sa.Text),
)

# The entries that a feed lists: whether each needs another look, and why it gave no alert.
feed_entries = sa.Table(
    "alert_feed_entries",
    metadata,
    key("feed"),
    key("entry"),
    required("done", sa.Boolean),
    sa.Column("problem", sa.Text),
)

field_items = sa.Table(
    "field_items",
    metadata,
    key("kind"),
    key("subject"),
    required("cursor", sa.BigInteger, unique=True),
    required("roles", sa.JSON),
    required("essentials", sa.JSON),
    required("removed", sa.Boolean),
    required("posted_at", sa.Float),
)

field_receipts = sa.Table(
    "field_receipts",
    metadata,
    key("kind"),
    key("subject"),
    key("account"),
    required("state", sa.Text),
    required("at", sa.Float),
)
