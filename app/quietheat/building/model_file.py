"""Reading and writing model files. Every refusal names the field."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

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

_Entry = TypeVar("_Entry")

_COMMON = {"format_version", "kind", "driven_by", "heat_maps", "power_maps", "waters", "comment"}
_FIELDS = {
    "arx": {"step_minutes", "a", "b", "c", "d", "offset"},
    "greybox": {
        *("zones", "capacity_kwh_per_k", "conductance_kw_per_k", "outdoor_kw_per_k"),
        *("heat_share", "solar_m2", "gain_kw", "noise"),
    },
}


def load_model(path: Path) -> BuildingModel:
    """The model in a JSON file."""
    text = files.read_text(path, MAX_FILE_BYTES)
    try:
        return model_from_dict(json.loads(text))
    except ModelError as error:
        raise ModelError(f"{path}: {error}") from error
    except (ValueError, RecursionError) as error:
        raise ModelError(f"{path}: not a model file, which is JSON: {error}") from error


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
    if not isinstance(kind, str) or kind not in _FIELDS:
        raise ModelError('kind: must be "arx" or "greybox"')
    _check_fields(data, _COMMON | _FIELDS[kind], "")
    driven_by = data.get("driven_by", "modulation")
    if driven_by not in DRIVES:
        raise ModelError(f"driven_by: must be one of {', '.join(DRIVES)}")
    house = _arx(data) if kind == "arx" else _greybox(data)
    heat_maps, power_maps = (_per_unit(data, name, house.units, _map) for name in ("heat_maps", "power_maps"))
    if kind == "greybox" and driven_by == "modulation" and not heat_maps:
        raise ModelError("heat_maps: a grey box driven by modulation needs one for each unit")
    model = BuildingModel(
        house, driven_by, heat_maps, power_maps, _per_unit(data, "waters", house.units, _water)
    )
    if len(model.knots) > MAX_KNOTS:
        raise ModelError(f"heat_maps, power_maps: together they may use {MAX_KNOTS} modulations at most")
    return model


def _check_fields(data: object, known: set[str], prefix: str) -> Mapping[str, Any]:
    if not isinstance(data, Mapping):
        raise ModelError(f"{prefix.rstrip('.')}: must be an object with {', '.join(sorted(known))}")
    for name in data:
        if name not in known:
            raise ModelError(f"{prefix}{str(name)[:40]}: unknown field; known are {', '.join(sorted(known))}")
    return data


def _is_numeric(value: object, depth: int = 3) -> bool:
    if isinstance(value, list | tuple):
        return depth > 0 and all(_is_numeric(item, depth - 1) for item in value)
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= _LARGEST


def _numbers(value: Any, name: str, shape: tuple[int, ...] | None = None, least: float = -np.inf) -> Floats:
    if value is None:
        raise ModelError(f"{name}: missing")
    if not _is_numeric(value):
        raise ModelError(f"{name}: must hold only finite numbers, no larger than {_LARGEST:g}")
    try:
        array = np.array(value, dtype=float)
    except ValueError as error:
        raise ModelError(f"{name}: its entries differ in length") from error
    if shape is not None and array.shape != shape:
        wanted = f"a list of {' × '.join(map(str, shape))} numbers" if shape else "one number"
        raise ModelError(f"{name}: must be {wanted}")
    if np.any(array < least):
        raise ModelError(f"{name}: must be at least {least:g}")
    return array


def _lags(data: Mapping[str, Any], name: str, entry: tuple[int, ...], required: bool) -> Floats:
    """Coefficients as (lags, *entry). An entry of a single number may be written bare."""
    array = _numbers(data.get(name, None if required else []), name)
    if array.ndim == 0 or len(array) > MAX_ORDER or (required and array.size == 0):
        raise ModelError(f"{name}: must be a list of {int(required)} to {MAX_ORDER} entries, one a lag")
    if len(array) and array.shape[1:] != entry and not (array.ndim == 1 and np.prod(entry) == 1):
        raise ModelError(f"{name}: each entry must hold {' × '.join(map(str, entry))} numbers")
    return array.reshape(len(array), *entry)


def _arx(data: Mapping[str, Any]) -> Arx:
    step_minutes = float(_numbers(data.get("step_minutes"), "step_minutes", (), least=0.1))
    a, b = (_numbers(data.get(name), name) for name in "ab")
    zones = a.shape[1] if a.ndim == 3 else 1
    units = b.shape[2] if b.ndim == 3 else 1
    if zones > MAX_ZONES or units > MAX_UNITS:
        raise ModelError(f"a, b: at most {MAX_ZONES} zones and {MAX_UNITS} units")
    offset = _numbers(data.get("offset", 0.0), "offset")
    if offset.shape not in ((), (zones,)):
        raise ModelError("offset: must be one number, or one for each zone")
    arx = Arx(
        step_minutes,
        _lags(data, "a", (zones, zones), required=True),
        _lags(data, "b", (zones, units), required=True),
        _lags(data, "c", (zones,), required=False),
        _lags(data, "d", (zones,), required=False),
        offset + np.zeros(zones),
    )
    if arx.states > MAX_STATES:
        raise ModelError(f"a, b: these orders need {arx.states} states; the limit is {MAX_STATES}")
    return arx


def _greybox(data: Mapping[str, Any]) -> GreyBox:
    capacity = _numbers(data.get("capacity_kwh_per_k"), "capacity_kwh_per_k", least=1e-6)
    if capacity.ndim != 1 or not 1 <= len(capacity) <= _MAX_NODES:
        raise ModelError(f"capacity_kwh_per_k: must be a list of 1 to {_MAX_NODES} numbers, one a node")
    nodes, zones = len(capacity), data.get("zones", 0)
    if isinstance(zones, bool) or zones not in range(1, min(nodes, MAX_ZONES) + 1):
        raise ModelError(f"zones: must be a whole number from 1 to {min(nodes, MAX_ZONES)}")
    zones = int(zones)
    links = _numbers(data.get("conductance_kw_per_k"), "conductance_kw_per_k", (nodes, nodes), least=0)
    if not np.allclose(links, links.T):
        raise ModelError("conductance_kw_per_k: must be symmetric")
    reached = np.arange(nodes) < zones
    for _ in range(nodes):
        reached |= (links[reached] >= 1e-9).any(axis=0)
    if not reached.all():
        raise ModelError("conductance_kw_per_k: every node must be connected to a room")
    share = _numbers(data.get("heat_share"), "heat_share", least=0)
    if share.ndim != 2 or len(share) != nodes or not 1 <= share.shape[1] <= MAX_UNITS:
        raise ModelError(f"heat_share: must have a row for each node, with 1 to {MAX_UNITS} units in it")
    return GreyBox(
        zones,
        capacity,
        links,
        _numbers(data.get("outdoor_kw_per_k"), "outdoor_kw_per_k", (nodes,), least=0),
        share,
        _numbers(data.get("solar_m2"), "solar_m2", (nodes,), least=0),
        _numbers(data.get("gain_kw"), "gain_kw", (nodes,)),
        _noise(data.get("noise"), nodes, zones),
    )


def _noise(value: object, nodes: int, zones: int) -> FilterNoise:
    names = {"sensor_k", "node_drift_k", "disturbance_drift_kw", "disturbance_hours"}
    data = _check_fields(value, names, "noise.")
    return FilterNoise(
        float(_numbers(data.get("sensor_k"), "noise.sensor_k", (), least=1e-4)),
        _numbers(data.get("node_drift_k"), "noise.node_drift_k", (nodes,), least=0),
        _numbers(data.get("disturbance_drift_kw"), "noise.disturbance_drift_kw", (zones,), least=0),
        float(_numbers(data.get("disturbance_hours"), "noise.disturbance_hours", (), least=0.1)),
    )


def _per_unit(
    data: Mapping[str, Any], name: str, units: int, read: Callable[[object, str], _Entry]
) -> tuple[_Entry, ...]:
    entries = data.get(name, [])
    if not isinstance(entries, list) or len(entries) not in (0, units):
        raise ModelError(f"{name}: must be a list with one entry for each of the {units} unit(s)")
    return tuple(read(entry, f"{name}[{index}].") for index, entry in enumerate(entries))


def _map(value: object, prefix: str) -> UnitMap:
    data = _check_fields(value, {"modulation", "kw", "per_k", "per_flow_k", "flow_c"}, prefix)
    knots = _numbers(data.get("modulation"), f"{prefix}modulation")
    if knots.ndim != 1 or len(knots) < 2 or knots[0] != 0 or knots[-1] != 1 or np.any(np.diff(knots) <= 0):
        raise ModelError(f"{prefix}modulation: must rise from 0 to 1")
    kw = _numbers(data.get("kw"), f"{prefix}kw", knots.shape, least=0)
    if np.any(np.diff(kw) <= 0):
        raise ModelError(f"{prefix}kw: must rise with modulation")
    per_k = float(_numbers(data.get("per_k", 0.0), f"{prefix}per_k", ()))
    per_flow_k = _within(data.get("per_flow_k", 0.0), f"{prefix}per_flow_k", *PER_FLOW_K_RANGE)
    flow_c = _within(data.get("flow_c", UnitMap.flow_c), f"{prefix}flow_c", *FLOW_RANGE_C)
    return UnitMap(tuple(knots.tolist()), tuple(kw.tolist()), per_k, per_flow_k, flow_c)


def _water(value: object, prefix: str) -> Water:
    data = _check_fields(value, {"fast_k_per_kw", "slow_k_per_kw", "hours", "offset_k"}, prefix)
    water = Water(
        _within(data.get("fast_k_per_kw"), f"{prefix}fast_k_per_kw", 0, MOST_K_PER_KW),
        _within(data.get("slow_k_per_kw"), f"{prefix}slow_k_per_kw", 0, MOST_K_PER_KW),
        _within(data.get("hours"), f"{prefix}hours", *HOURS_RANGE),
        _within(data.get("offset_k", 0.0), f"{prefix}offset_k", *OFFSET_RANGE_K),
    )
    if water.steady_k_per_kw < 1e-6:
        raise ModelError(f"{prefix}fast_k_per_kw, slow_k_per_kw: more heat must need warmer water")
    return water


def _within(value: object, name: str, low: float, high: float) -> float:
    number = float(_numbers(value, name, ()))
    if not low <= number <= high:
        raise ModelError(f"{name}: must lie between {low:g} and {high:g}")
    return number
