"""One call, from the request to the stored reply."""
