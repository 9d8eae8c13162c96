"""From a plan to what a unit takes, and why."""
