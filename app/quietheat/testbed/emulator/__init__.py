"""A physical stand-in for BOPTEST's `bestest_hydronic_heat_pump`, behind the same API."""
