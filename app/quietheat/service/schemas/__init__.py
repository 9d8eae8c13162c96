"""Requests and replies, with their units and examples."""
