"""The broker's limits. Each is listed in docs/ngsi-ld.md."""

from talaia.wire.clock import DAY_S

DEFAULT_PAGE = 20
MAX_PAGE = 1000
MAX_BATCH = 1000
MAX_ENTITIES = 200_000
MAX_ENTITY_BYTES = 2**20
MAX_DEPTH = 32
# PostgreSQL indexes no more than about 2,700 bytes.
MAX_URI_BYTES = 1024
MAX_EXPRESSION_CHARACTERS = 4096
MAX_QUERY_S = 20
# The database has one writer and four readers, and the rest of the ship needs them too.
MESSAGES_AT_ONCE = 25
ENTITIES_AT_ONCE = 100
QUERIES_AT_ONCE = 2
MAX_CONTEXTS = 500
MAX_OUTLETS = 1000
MAX_QUEUED = 10_000
MAX_QUEUED_BYTES = 64 * 2**20
GIVE_UP_AFTER_S = 7 * DAY_S
# Other ships come and go, and nothing says when one has left for good.
FORGET_VESSELS_AFTER_S = 7 * DAY_S
