"""One module a resource. A route validates, calls the service and shapes the reply."""
