"""Level arithmetic, propagation, legal rules and ambient forecasting."""
