"""The tables. Times are Unix seconds, and documents are JSON. A change here needs a migration."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Integer,
    LargeBinary,
    MetaData,
    String,
    Table,
    Text,
)

metadata = MetaData()


def _site_id() -> Column[str]:
    return Column("site_id", String(32), ForeignKey("sites.id", ondelete="CASCADE"), primary_key=True)


sites = Table(
    "sites",
    metadata,
    # Random, so that a site that is deleted and made again shares nothing with the old one.
    Column("id", String(32), primary_key=True),
    Column("name", String(80), nullable=False, unique=True),
    # Rises with every change of settings, model, override or absence.
    Column("revision", Integer, nullable=False),
    Column("settings_version", Integer, nullable=False),
    Column("model_version", Integer, nullable=False),
    Column("override", Text),
    Column("key_hash", String(64)),
    # What the site file said when it was last read; only the site `default` has one.
    Column("baseline", Text),
    # The site's own time at its last automatic refit.
    Column("refit_time", BigInteger),
)

versions = Table(
    "versions",
    metadata,
    _site_id(),
    Column("kind", String(16), primary_key=True),
    Column("version", Integer, primary_key=True, autoincrement=False),
    Column("created", BigInteger, nullable=False),
    Column("source", String(16), nullable=False),
    Column("note", Text, nullable=False),
    Column("content", Text, nullable=False),
)

memories = Table(
    "memories",
    metadata,
    _site_id(),
    # Counts the site's calls. Two replicas that race for the same serial cannot both insert it.
    Column("serial", BigInteger, primary_key=True, autoincrement=False),
    Column("time", BigInteger, nullable=False),
    Column("received", BigInteger, nullable=False),
    Column("late", Boolean, nullable=False),
    Column("content", LargeBinary, nullable=False),
)

history = Table(
    "history",
    metadata,
    _site_id(),
    Column("time", BigInteger, primary_key=True, autoincrement=False),
    Column("serial", BigInteger, nullable=False),
    # The street's reading, and the units' own level while it was taken (null: off).
    Column("ambient_dba", Double),
    Column("own_dba", Double),
    Column("decided", Text, nullable=False),
    # What the next call reported of this step.
    Column("applied", Text),
)

complaints = Table(
    "complaints",
    metadata,
    _site_id(),
    Column("id", String(32), primary_key=True),
    Column("time", BigInteger, nullable=False),
    Column("note", Text, nullable=False),
)

last_nights = Table(
    "last_nights",
    metadata,
    _site_id(),
    # The site's own times between which this is its last night. All of it can be worked out again.
    Column("from_time", BigInteger, nullable=False),
    Column("until_time", BigInteger, nullable=False),
    Column("content", Text),
)

SAMPLE_VALUES = (
    "laeq_db", "hum_hz", "hum_db", "modulation", "compressor_hz", "hot_water", "defrost", "wind_m_s", "rain",
)  # fmt: skip

samples = Table(
    "samples",
    metadata,
    _site_id(),
    Column("time", BigInteger, primary_key=True, autoincrement=False),
    # How often this minute was written.
    Column("posts", Integer, nullable=False),
    *(Column(name, Double) for name in SAMPLE_VALUES),
)

feed_records = Table(
    "feed_records",
    metadata,
    # A hash, since what it stands for may hold a token or a house's position.
    Column("key", String(64), primary_key=True),
    Column("written", BigInteger, nullable=False, index=True),
    Column("content", LargeBinary, nullable=False),
)
