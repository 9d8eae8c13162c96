"""A home with an inverter heat pump that has a controller of its own, stepped each minute."""
