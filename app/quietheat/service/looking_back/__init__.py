"""A site's history as evidence: its nights, its complaints, before and after, and what watching shows."""
