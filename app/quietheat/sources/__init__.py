"""Files and feeds, as tidy series."""
