"""Alembic migrations. Each is frozen once released."""
