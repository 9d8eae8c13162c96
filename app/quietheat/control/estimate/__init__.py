"""What to believe of the readings, and where the house stands now."""
