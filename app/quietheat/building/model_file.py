"""Reading and writing model files. Every refusal names the field."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from pathlib import Path

import numpy as np

from quietheat import files
from quietheat.building.arx import MAX_STATES, Arx
from quietheat.building.greybox import FilterNoise, GreyBox
from quietheat.building.heat_pump import FLOW_RANGE_C, PER_FLOW_K_RANGE, UnitMap
from quietheat.building.model import DRIVES, FORMAT_VERSION, BuildingModel
from quietheat.building.water import HOURS_RANGE, MOST_K_PER_KW, OFFSET_RANGE_K, Water
from quietheat.errors import ModelError
from quietheat.units import Floats

MAX_FILE_BYTES = 2_000_000
MAX_ZONES = 32
MAX_UNITS = 32
MAX_ORDER = 96
MAX_KNOTS = 4
_MAX_NODES = 4 * MAX_ZONES
_LARGEST = 1e6

_COMMON = {"format_version", "kind", "driven_by", "heat_maps", "power_maps", "waters", "comment"}
_HOUSES = {"arx": Arx, "greybox": GreyBox}
_HINTS = (
    (r"#|//|/\*", 'it takes no comments, but a model may have a field "comment"'),
    (r",\s*+[\]}]", "take out the comma before a closing bracket"),
    (r"['“”„]", 'text goes between straight double quotes, as in "arx"'),
)


class _Fields:
    """A JSON object that has only the fields of a dataclass, and those that are `also` allowed."""

    def __init__(self, data: object, kind: type, prefix: str, also: Iterable[str] = ()) -> None:
        known = sorted({*also, *(field.name for field in fields(kind))})
        if not isinstance(data, Mapping):
            raise ModelError(f"{prefix.rstrip('.')}: must be an object with {', '.join(known)}")
        self.data, self._prefix = data, prefix
        for name in data:
            self.require(name in known, str(name)[:40], f"unknown field; known are {', '.join(known)}")

    def require(self, holds: object, name: str, cause: str) -> None:
        if not holds:
            raise ModelError(f"{self._prefix}{name}: {cause}")

    def numbers(
        self, name: str, shape: tuple[int, ...] | None = None, least: float = -np.inf, default: object = None
    ) -> Floats:
        value = self.data.get(name, default)
        self.require(value is not None, name, "missing")
        self.require(_is_numeric(value), name, f"must hold only finite numbers, no larger than {_LARGEST:g}")
        try:
            array = np.array(value, dtype=float)
        except ValueError as error:
            raise ModelError(f"{self._prefix}{name}: its entries differ in length") from error
        wanted = f"a list of {' × '.join(map(str, shape))} numbers" if shape else "one number"
        self.require(shape in (None, array.shape), name, f"must be {wanted}")
        self.require(np.all(array >= least), name, f"must be at least {least:g}")
        return array

    def within(self, name: str, low: float, high: float, default: float | None = None) -> float:
        number = float(self.numbers(name, (), default=default))
        self.require(low <= number <= high, name, f"must lie between {low:g} and {high:g}")
        return number

    def per_unit(self, name: str, units: int, kind: type) -> Iterator["_Fields"]:
        entries = self.data.get(name, [])
        fits = isinstance(entries, list) and len(entries) in (0, units)
        self.require(fits, name, f"must be a list with one entry for each of the {units} unit(s)")
        return (_Fields(entry, kind, f"{name}[{index}].") for index, entry in enumerate(entries))


def load_model(path: Path) -> BuildingModel:
    """The model in a JSON file."""
    text = files.read_text(path, MAX_FILE_BYTES)
    try:
        return model_from_dict(json.loads(files.without_fence(text)))
    except ModelError as error:
        raise ModelError(f"{path}: {error}") from error
    except (ValueError, RecursionError) as error:
        raise ModelError(f"{path}: not a model file, which is JSON: {error}{_hint(text)}") from error


def _hint(text: str) -> str:
    """The cure for what people type that JSON forbids."""
    bare = re.sub(r'"(?:[^"\\\n]|\\.)*+"?', '""', text)
    return next((f"; {cure}" for pattern, cure in _HINTS if re.search(pattern, bare)), "")


def save_model(model: BuildingModel, path: Path) -> None:
    """Write the model atomically, one field a line."""
    lines = (f'  "{name}": {json.dumps(value, allow_nan=False)}' for name, value in model.to_dict().items())
    files.write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def model_from_dict(data: object) -> BuildingModel:
    """The model that parsed JSON describes. It is well formed; `checks.flaws` says whether it is physical."""
    if not isinstance(data, Mapping):
        raise ModelError("a model is a JSON object with format_version and kind")
    version, kind = data.get("format_version"), data.get("kind")
    if version != FORMAT_VERSION or isinstance(version, bool):
        raise ModelError(f"format_version: must be {FORMAT_VERSION}, the only one that this release reads")
    if not isinstance(kind, str) or kind not in _HOUSES:
        raise ModelError('kind: must be "arx" or "greybox"')
    top = _Fields(data, _HOUSES[kind], "", _COMMON)
    driven_by = data.get("driven_by", "modulation")
    top.require(driven_by in DRIVES, "driven_by", f"must be one of {', '.join(DRIVES)}")
    house = _arx(top) if kind == "arx" else _greybox(top)
    heat_maps = tuple(map(_map, top.per_unit("heat_maps", house.units, UnitMap)))
    power_maps = tuple(map(_map, top.per_unit("power_maps", house.units, UnitMap)))
    if kind == "greybox" and driven_by == "modulation" and not heat_maps:
        raise ModelError("heat_maps: a grey box driven by modulation needs one for each unit")
    waters = tuple(map(_water, top.per_unit("waters", house.units, Water)))
    model = BuildingModel(house, driven_by, heat_maps, power_maps, waters)
    if len(model.knots) > MAX_KNOTS:
        raise ModelError(f"heat_maps, power_maps: together they may use {MAX_KNOTS} modulations at most")
    return model


def _is_numeric(value: object, depth: int = 3) -> bool:
    if isinstance(value, list | tuple):
        return depth > 0 and all(_is_numeric(item, depth - 1) for item in value)
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= _LARGEST


def _lags(top: _Fields, name: str, entry: tuple[int, ...], least: int) -> Floats:
    """Coefficients as (lags, *entry). An entry of a single number may be written bare."""
    array = top.numbers(name, default=None if least else [])
    fits = array.ndim and len(array) <= MAX_ORDER and array.size >= least
    top.require(fits, name, f"must be a list of {least} to {MAX_ORDER} entries, one a lag")
    fits = not len(array) or array.shape[1:] == entry or array.ndim == np.prod(entry) == 1
    top.require(fits, name, f"each entry must hold {' × '.join(map(str, entry))} numbers")
    return array.reshape(len(array), *entry)


def _arx(top: _Fields) -> Arx:
    step_minutes, a, b = float(top.numbers("step_minutes", (), least=0.1)), top.numbers("a"), top.numbers("b")
    zones, units = a.shape[1] if a.ndim == 3 else 1, b.shape[2] if b.ndim == 3 else 1
    if zones > MAX_ZONES or units > MAX_UNITS:
        raise ModelError(f"a, b: at most {MAX_ZONES} zones and {MAX_UNITS} units")
    offset = top.numbers("offset", default=0.0)
    top.require(offset.shape in ((), (zones,)), "offset", "must be one number, or one for each zone")
    a, b = _lags(top, "a", (zones, zones), least=1), _lags(top, "b", (zones, units), least=1)
    c, d = (_lags(top, name, (zones,), least=0) for name in "cd")
    arx = Arx(step_minutes, a, b, c, d, offset + np.zeros(zones))
    if arx.states > MAX_STATES:
        raise ModelError(f"a, b: these orders need {arx.states} states; the limit is {MAX_STATES}")
    return arx


def _greybox(top: _Fields) -> GreyBox:
    capacity = top.numbers("capacity_kwh_per_k", least=1e-6)
    if capacity.ndim != 1 or not 1 <= len(capacity) <= _MAX_NODES:
        raise ModelError(f"capacity_kwh_per_k: must be a list of 1 to {_MAX_NODES} numbers, one a node")
    nodes, zones = len(capacity), top.data.get("zones", 0)
    if isinstance(zones, bool) or zones not in range(1, min(nodes, MAX_ZONES) + 1):
        raise ModelError(f"zones: must be a whole number from 1 to {min(nodes, MAX_ZONES)}")
    zones, links = int(zones), top.numbers("conductance_kw_per_k", (nodes, nodes), least=0)
    top.require(np.allclose(links, links.T), "conductance_kw_per_k", "must be symmetric")
    reached = np.arange(nodes) < zones
    for _ in range(nodes):
        reached |= (links[reached] >= 1e-9).any(axis=0)
    top.require(reached.all(), "conductance_kw_per_k", "every node must be connected to a room")
    share = top.numbers("heat_share", least=0)
    if share.ndim != 2 or len(share) != nodes or not 1 <= share.shape[1] <= MAX_UNITS:
        raise ModelError(f"heat_share: must have a row for each node, with 1 to {MAX_UNITS} units in it")
    outdoor, solar = (top.numbers(name, (nodes,), least=0) for name in ("outdoor_kw_per_k", "solar_m2"))
    gain_kw, given = top.numbers("gain_kw", (nodes,)), _Fields(top.data.get("noise"), FilterNoise, "noise.")
    noise = FilterNoise(
        float(given.numbers("sensor_k", (), least=1e-4)),
        given.numbers("node_drift_k", (nodes,), least=0),
        given.numbers("disturbance_drift_kw", (zones,), least=0),
        float(given.numbers("disturbance_hours", (), least=0.1)),
    )
    return GreyBox(zones, capacity, links, outdoor, share, solar, gain_kw, noise)


def _map(given: _Fields) -> UnitMap:
    knots = given.numbers("modulation")
    spans = knots.ndim == 1 and len(knots) >= 2 and (knots[0], knots[-1]) == (0, 1)
    given.require(spans and np.all(np.diff(knots) > 0), "modulation", "must rise from 0 to 1")
    kw = given.numbers("kw", knots.shape, least=0)
    given.require(np.all(np.diff(kw) > 0), "kw", "must rise with modulation")
    per_k = float(given.numbers("per_k", (), default=0.0))
    per_flow_k = given.within("per_flow_k", *PER_FLOW_K_RANGE, default=0.0)
    flow_c = given.within("flow_c", *FLOW_RANGE_C, default=UnitMap.flow_c)
    return UnitMap(tuple(knots.tolist()), tuple(kw.tolist()), per_k, per_flow_k, flow_c)


def _water(given: _Fields) -> Water:
    fast, slow = (given.within(name, 0, MOST_K_PER_KW) for name in ("fast_k_per_kw", "slow_k_per_kw"))
    hours, offset_k = given.within("hours", *HOURS_RANGE), given.within("offset_k", *OFFSET_RANGE_K, 0.0)
    given.require(fast + slow >= 1e-6, "fast_k_per_kw, slow_k_per_kw", "more heat must need warmer water")
    return Water(fast, slow, hours, offset_k)
