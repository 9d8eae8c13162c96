"""Scores as tables, JSON and self-contained pages."""
