"""A Home Assistant climate's state and attributes, and the mode that they mean."""

CLIMATE_MODES = [
    ("heat", {}, "heating"),
    ("cool", {}, "cooling"),
    ("auto", {"hvac_action": "cooling"}, "cooling"),
    ("off", {}, "off"),
    ("heat", {"preset_mode": "away"}, "away"),
    ("unavailable", {}, None),
]
