"""What the controller learns of a unit from call to call, beside the house: a part of the stored state."""

from pydantic import BaseModel, ConfigDict

Vector = tuple[float, ...]


class Stored(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Learned(Stored):
    """Every field has a default, so that a state from before it still opens."""
