"""What an owner can show a neighbour or a council: a verdict under a rule, and the nights as they were."""
