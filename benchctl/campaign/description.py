"""What a campaign file says."""

from typing import Any

from pydantic import Field, model_validator

from benchctl.campaign.window import Window
from benchctl.documents.quantities import Seconds
from benchctl.documents.validation import Strict


class RecipeEntry(Strict):
    recipe: str = Field(min_length=1, description="A path from this file, or a shipped recipe")
    set: dict[str, Any] = Field(default_factory=dict, description="PATH: VALUE, as for --set")

    @model_validator(mode="before")
    @classmethod
    def _name_alone(cls, given: Any) -> Any:
        return {"recipe": given} if isinstance(given, str) else given


class NotifyEntry(Strict):
    command: tuple[str, ...] = Field(
        min_length=1, description="A program and its arguments. No shell reads them."
    )
    timeout: Seconds = Field(default=60.0, gt=0, le=3600)
    in_rehearsal: bool = Field(default=False, description="Run it in a rehearsal too")


class CampaignFile(Strict):
    title: str = ""
    description: str = ""
    window: Window
    devices: list[Any] = Field(min_length=1)
    recipes: list[Any] = Field(min_length=1)
    notify: NotifyEntry | None = Field(default=None, description="Run on completion or a fault")
