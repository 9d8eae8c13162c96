"""Whether quietheat may stay in control. It reads measurements and settings, and imports no model, filter or solver."""
