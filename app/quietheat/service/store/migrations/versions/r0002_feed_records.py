"""What replicas share of the feeds: each provider's allowance, and the latest copies."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "feed_records",
        sa.Column("key", sa.String(64), primary_key=True),
        sa.Column("written", sa.BigInteger, nullable=False, index=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
