"""What a device may be given."""

from typing import Literal

from pydantic import Field, field_validator

from benchctl.documents.nodes import Fields
from benchctl.documents.quantities import Amperes, Kelvin, Volts
from benchctl.documents.validation import Strict, with_fet_names

# A jfet stands for any normally-on transistor, a fet for any normally-off one but an IGBT.
# An IGBT's collector is its drain, and its emitter its source.
Kind = Literal["jfet", "fet", "igbt", "diode"]


class Ratings(Strict):
    v_ds: Volts | None = Field(default=None, gt=0)
    i_d: Amperes | None = Field(default=None, gt=0)
    i_d_pulsed: Amperes | None = Field(default=None, gt=0, description="i_d, if not given")
    v_gs: tuple[Volts, Volts] | None = Field(default=None, description="The lowest and the highest")
    i_g: Amperes | None = Field(default=None, gt=0)
    v_reverse: Volts | None = Field(default=None, gt=0)
    i_forward: Amperes | None = Field(default=None, gt=0)
    i_forward_pulsed: Amperes | None = Field(
        default=None, gt=0, description="i_forward, if not given"
    )
    temperature: Kelvin | None = Field(default=None, gt=0)

    @field_validator("v_gs")
    @classmethod
    def _spans_zero(cls, span: tuple[float, float] | None) -> tuple[float, float] | None:
        if span and not span[0] <= 0 <= span[1]:
            raise ValueError("give the lowest and then the highest, such as [-10 V, 20 V]")
        return span


_TRANSISTOR = ("v_ds", "i_d", "i_d_pulsed", "v_gs", "i_g", "temperature")
RATINGS_OF: dict[Kind, tuple[str, ...]] = {
    "jfet": _TRANSISTOR,
    "fet": _TRANSISTOR,
    "igbt": _TRANSISTOR,
    "diode": ("v_reverse", "i_forward", "i_forward_pulsed", "temperature"),
}
OPTIONAL_RATINGS = ("i_d_pulsed", "i_forward_pulsed", "i_g")


def device_with_fet_names(device: Fields) -> Fields:
    """A recipe's device or a device file, which may have an IGBT's names."""
    device = with_fet_names(device, ("v_gs_off",))
    if isinstance(ratings := device.get("ratings"), Fields):
        device["ratings"] = with_fet_names(ratings, Ratings.model_fields)
    return device
