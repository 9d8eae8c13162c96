"""What the service remembers: SQLite or PostgreSQL, one transaction a step."""
