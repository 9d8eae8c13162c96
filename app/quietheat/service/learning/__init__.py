"""New models from a site's history, off the path of a command."""
