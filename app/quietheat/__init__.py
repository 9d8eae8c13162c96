"""Noise-aware predictive control for a home's heat pump."""

__version__ = "0.1.0"
