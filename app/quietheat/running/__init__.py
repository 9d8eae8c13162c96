"""``quietheat run``: one home's set-up, service and bridge, started and stopped together."""
