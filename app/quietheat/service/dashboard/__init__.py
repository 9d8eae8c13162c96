"""The page for a householder, and the one reply that feeds it."""
