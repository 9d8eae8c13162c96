"""Each site's last night in figures, for the fleet's list."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "last_nights",
        sa.Column("site_id", sa.String(32), sa.ForeignKey("sites.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("from_time", sa.BigInteger, nullable=False),
        sa.Column("until_time", sa.BigInteger, nullable=False),
        sa.Column("content", sa.Text),
        if_not_exists=True,
    )
