"""What is asked of a plan: curves, costs, bounds and commitments."""
