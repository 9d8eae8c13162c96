"""A spare copy of each site's settings and model, and histories put back in order.

A row's new readings need no step: they are members of its JSON, and an older row reads as having none.
"""

from alembic import op

revision = "0003"
down_revision = "0002"

_SPARES = """
INSERT INTO versions (site_id, kind, version, created, source, note, content)
SELECT site_id, 'spare ' || kind, version, created, source, note, content
FROM versions JOIN sites ON sites.id = versions.site_id
WHERE (kind = 'settings' AND version = settings_version) OR (kind = 'model' AND version = model_version)
ON CONFLICT DO NOTHING
"""
# Forgetting a site's state used to restart its serials, by which history is pruned. Where that has happened,
# the rows are numbered by their times, and below any serial to come.
_ORDER = """
UPDATE history SET serial = time - 1000000000000 WHERE site_id IN (
    SELECT site_id FROM history AS kept GROUP BY site_id
    HAVING count(DISTINCT serial) < count(*)
        OR max(serial) > coalesce((SELECT max(serial) FROM memories WHERE memories.site_id = kept.site_id), 0)
)
"""


def upgrade() -> None:
    op.execute(_SPARES)
    op.execute(_ORDER)
