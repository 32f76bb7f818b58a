"""The [schedule] table."""

from pydantic import Field

from ruinlab.model import Value


class ScheduleTable(Value):
    cron: str = Field(description="When to recompute, as a cron line")
    timezone: str = Field("UTC", description="The time zone of that line")
