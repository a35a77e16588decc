"""What every device model offers."""

from dataclasses import dataclass

from benchctl.models.ratings import Kind, Ratings


@dataclass(frozen=True)
class DeviceModel:
    description: str
    kind: Kind
    ratings: Ratings
    v_gs_off: float | None
