"""A site's settings: from the file and the API, and as they are kept."""
