"""The [schedule] table: when `ruinlab schedule` recomputes a study."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError
from pydantic import Field, field_validator

from ruinlab.model import Value


class ScheduleTable(Value):
    cron: str = Field(description='Minute, hour, day, month and weekday: "0 2 * * *" is nightly')
    timezone: str = Field("UTC", description='The zone of those times, as in "Europe/Copenhagen"')

    def next_after(self, time: datetime) -> datetime:
        """As Debian's cron has it: a fixed time that summer time skips or repeats comes once."""
        local = CronSim(self.cron, time.astimezone(ZoneInfo(self.timezone)))
        # From the second of two equal hours, CronSim would go back to a time in the first.
        return next(due for one in local if (due := one.astimezone(UTC)) > time)

    @field_validator("cron")
    @classmethod
    def _comes_round(cls, cron: str) -> str:
        try:
            next(CronSim(cron, datetime.now(UTC)))
        except (CronSimError, StopIteration) as error:
            raise ValueError(
                f"{str(error).lower() or 'this time never comes'}; write minute, hour, day, month "
                'and weekday, as in "0 2 * * *"'
            ) from None
        return cron

    @field_validator("timezone")
    @classmethod
    def _is_known(cls, timezone: str) -> str:
        try:
            ZoneInfo(timezone)
        except (KeyError, ValueError, OSError):
            raise ValueError('unknown time zone; write one such as "Europe/Copenhagen"') from None
        return timezone
