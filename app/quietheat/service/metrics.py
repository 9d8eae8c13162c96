"""Prometheus metrics. No label holds a site's name, so a fleet adds no series; each site has a page of its own."""

from collections.abc import Callable
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest

from quietheat.control.values import Mode, Status
from quietheat.service.schemas.reply import Reply
from quietheat.service.schemas.warnings import CATALOGUE

_BUCKETS_S = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120)


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def counter(name: str, text: str, *labels: str) -> Counter:
            return Counter(f"quietheat_{name}", text, labels, registry=registry)

        def histogram(name: str, text: str, *labels: str) -> Histogram:
            return Histogram(f"quietheat_{name}", text, labels, registry=registry, buckets=_BUCKETS_S)

        self.requests = counter("requests", "HTTP calls answered.", "route", "method", "code")
        self.request_seconds = histogram("request_seconds", "From a call's arrival to its reply.", "route")
        self.steps = counter("steps", "Commands given by /setpoint.", "status")
        self.solve_seconds = histogram("solve_seconds", "Time spent planning a command.")
        self.warnings = counter("warnings", "Warnings in the replies of /setpoint.", "code")
        self.writes = counter("writes", "Commands that were flagged as changed.")
        self.releases = counter("releases", "Replies that leave the unit on its own settings.")
        self.tank_releases = counter("hot_water_releases", "Replies that leave the tank on its own settings.")
        self.replays = counter("replays", "Repeated calls that got the stored reply.")
        self.refits = counter("refits", "Model fits.", "outcome")
        # A series that first appears at 1 shows no increase, and so raises no alert.
        for status in Status:
            self.steps.labels(status.value)
        for code in CATALOGUE:
            self.warnings.labels(code)
        for outcome in ("adopted", "kept", "failed"):
            self.refits.labels(outcome)

    def watch(self, name: str, text: str, value: Callable[[], float]) -> None:
        Gauge(f"quietheat_{name}", text, registry=self.registry).set_function(value)

    def count_step(self, reply: Reply) -> None:
        self.steps.labels(reply.status.value).inc()
        self.writes.inc(reply.changed)
        self.releases.inc(reply.release)
        self.tank_releases.inc(reply.release_hot_water)
        self.solve_seconds.observe(reply.solve_ms / 1000)
        for code in {warning.code for warning in reply.warnings}:
            self.warnings.labels(code).inc()

    def text(self) -> bytes:
        return generate_latest(self.registry)


def site_text(reply: Reply, received_s: int, mode: str, *, paused: bool) -> bytes:
    """A site's latest step, as gauges."""
    registry = CollectorRegistry()
    plan = reply.plan
    for name, text, label, value in (
        ("modulation", "The command, 0 to 1.", "unit", reply.modulation),
        ("power_kw", "Expected draw at the meter.", "unit", reply.power_kw),
        ("indoor_temp_c", "Estimated room temperature.", "zone", reply.indoor_estimate_c),
        ("comfort_min_c", "Lower comfort bound.", "zone", plan.comfort_min_c[0]),
        ("comfort_max_c", "Upper comfort bound.", "zone", plan.comfort_max_c[0]),
        ("flow_temp_c", "The flow temperature that is asked for.", "unit", reply.flow_temp_c),
        ("quiet_level", "The quiet level that is asked for.", "unit", reply.quiet_level),
    ):
        if value is None:
            continue
        gauge = Gauge(f"quietheat_site_{name}", text, [label], registry=registry)
        for number, each in enumerate(value if isinstance(value, list) else [value], 1):
            gauge.labels(number).set(each)
    for name, text, single in (
        ("last_call_timestamp_seconds", "When /setpoint was last called for a new plan.", received_s),
        ("noise_dba", "The units' level at the listener; 0 when off.", reply.noise_dba or 0),
        ("ambient_noise_dba", "The street's level that was planned against.", plan.ambient_noise_dba[0]),
        ("fallback", "1 if the command was made without a solver.", reply.status is Status.FALLBACK),
        ("release", "1 while the unit is left on its own settings.", reply.release),
        ("release_hot_water", "1 while the tank is left on its own settings.", reply.release_hot_water),
        ("paused", "1 while a person has paused quietheat.", paused),
        ("gap", "How far, as a share, the plan can be from the best.", reply.gap),
        ("hot_water", "1 while a charge of the tank is wanted.", reply.hot_water),
        (
            "tank_temp_c",
            "The tank at the end of the step, as planned.",
            next(iter(plan.tank_temp_c or ()), None),
        ),
        ("backup_kw", "The power that the electric heater is asked for.", reply.backup_kw),
    ):
        if single is not None:
            Gauge(f"quietheat_site_{name}", text, registry=registry).set(single)
    modes = Gauge("quietheat_site_mode", "1 for the unit's own mode.", ["mode"], registry=registry)
    for each in get_args(Mode):
        modes.labels(each).set(each == mode)
    return generate_latest(registry)
