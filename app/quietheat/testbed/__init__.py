"""A simulated house and street, and closed loops around them."""
