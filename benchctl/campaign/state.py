"""How far a campaign has come: the contents of its ``campaign.json``."""

from datetime import date
from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import AwareDatetime, BaseModel, FiniteFloat, field_validator

from benchctl.campaign.loading import Campaign, Job
from benchctl.errors import InputError, Problem

FORMAT = 1

Status = Literal["running", "waiting", "completed", "interrupted", "fault", "bench_in_doubt"]
RunStatus = Literal["waiting", "unfinished", "completed", "failed", "skipped", "withdrawn"]


class Record(BaseModel):
    """Of one recipe on one device. ``left`` is when the device last came off the bench."""

    device: str
    recipe: str
    fingerprint: str
    files: str | None = None
    status: RunStatus = "waiting"
    file: str | None = None
    duration: FiniteFloat = 0.0
    left: AwareDatetime | None = None
    failed_criteria: list[str] = []
    reason: str | None = None

    @property
    def due(self) -> bool:
        return self.status in ("waiting", "unfinished")


class State(BaseModel):
    """``revision`` counts the times that it was saved. A rehearsal's times are virtual.

    It is ``simulated`` on a served twin too.
    """

    format: int = FORMAT
    revision: int = 0
    title: str
    rehearsal: bool
    simulated: bool
    zone: str
    updated: AwareDatetime
    status: Status = "waiting"
    reason: str | None = None
    nights: list[date] = []
    runs: list[Record] = []

    @field_validator("zone")
    @classmethod
    def _is_known(cls, zone: str) -> str:
        try:
            return ZoneInfo(zone).key
        except (KeyError, OSError, RecursionError):
            raise ValueError("unknown time zone") from None

    @property
    def passed(self) -> bool:
        """So far."""
        return not any(own.status == "failed" or own.failed_criteria for own in self.runs)

    def of_device(self, device: str) -> list[Record]:
        return [own for own in self.runs if own.device == device]

    def record(self, job: Job) -> Record:
        return next(own for own in self.of_device(job.device) if own.recipe == job.recipe)

    def skip_failed_devices(self) -> None:
        failed = {own.device for own in self.runs if own.status == "failed"}
        for record in self.runs:
            if record.due and record.device in failed:
                record.status = "skipped"

    def adopt(self, campaign: Campaign) -> None:
        """Follow the campaign file as it is now. What has begun must not have changed."""
        begun = {(own.device, own.recipe): own for own in self.runs if own.file}
        records, changed = [], []
        for job in campaign.jobs:
            new = Record(device=job.device, recipe=job.recipe, fingerprint=job.fingerprint)
            record = begun.pop((job.device, job.recipe), new)
            record.files = record.files or job.files
            if record.fingerprint != job.fingerprint:
                message = f"{job.recipe} or the device '{job.device}' has changed since it was run"
                changed.append(Problem(job.place, message))
            elif record.files != job.files:
                what = f"a sequence of {job.recipe}, or the device file of '{job.device}',"
                changed.append(Problem(job.place, f"{what} has changed since it was run"))
            if record.status == "withdrawn":
                record.status = "unfinished"
            records.append(record)
        if changed:
            advice = "Undo that (devices and recipes can be added), or start afresh with --out."
            raise InputError(*changed, advice)
        for record in begun.values():
            if record.due:
                record.status = "withdrawn"
        self.title, self.zone = campaign.title, campaign.window.zone.key
        self.runs = [*records, *begun.values()]
        self.skip_failed_devices()
