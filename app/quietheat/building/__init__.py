"""Models of the house and its heat pump, and how they are fitted."""
