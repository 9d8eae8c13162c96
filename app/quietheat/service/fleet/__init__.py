"""All sites at a glance."""
