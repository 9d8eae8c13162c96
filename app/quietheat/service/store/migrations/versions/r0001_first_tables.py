"""Sites, versions of their settings and models, their latest steps, and their history."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _site_id() -> sa.Column[str]:
    return sa.Column(
        "site_id", sa.String(32), sa.ForeignKey("sites.id", ondelete="CASCADE"), primary_key=True
    )


def upgrade() -> None:
    op.create_table(
        "sites",
        sa.Column("id", sa.String(32), primary_key=True),
        sa.Column("name", sa.String(80), nullable=False, unique=True),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("settings_version", sa.Integer, nullable=False),
        sa.Column("model_version", sa.Integer, nullable=False),
        sa.Column("override", sa.Text),
        sa.Column("key_hash", sa.String(64)),
        sa.Column("baseline", sa.Text),
        sa.Column("refit_time", sa.BigInteger),
    )
    op.create_table(
        "versions",
        _site_id(),
        sa.Column("kind", sa.String(16), primary_key=True),
        sa.Column("version", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("created", sa.BigInteger, nullable=False),
        sa.Column("source", sa.String(16), nullable=False),
        sa.Column("note", sa.Text, nullable=False),
        sa.Column("content", sa.Text, nullable=False),
    )
    op.create_table(
        "memories",
        _site_id(),
        sa.Column("serial", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("time", sa.BigInteger, nullable=False),
        sa.Column("received", sa.BigInteger, nullable=False),
        sa.Column("late", sa.Boolean, nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "history",
        _site_id(),
        sa.Column("time", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("serial", sa.BigInteger, nullable=False),
        sa.Column("ambient_dba", sa.Double),
        sa.Column("own_dba", sa.Double),
        sa.Column("decided", sa.Text, nullable=False),
        sa.Column("applied", sa.Text),
    )
