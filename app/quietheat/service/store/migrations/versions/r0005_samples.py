"""The minutes of a microphone and of the unit."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

_VALUES = (
    "laeq_db", "hum_hz", "hum_db", "modulation", "compressor_hz", "hot_water", "defrost", "wind_m_s", "rain",
)  # fmt: skip


def upgrade() -> None:
    op.create_table(
        "samples",
        sa.Column("site_id", sa.String(32), sa.ForeignKey("sites.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("time", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("posts", sa.Integer, nullable=False),
        *(sa.Column(name, sa.Double) for name in _VALUES),
        if_not_exists=True,
    )
