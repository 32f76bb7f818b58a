"""What the views of the Claims page are shown."""

from collections.abc import Callable
from dataclasses import dataclass

from ruinlab.fitting import AssessedFit, Assessment
from ruinlab_dashboard.drafts import Draft


@dataclass(frozen=True)
class Choice:
    assessment: Assessment
    law: str
    unit: str
    proposal: Callable[[], Draft]
    """Gives the study that "Use this fit" would make now."""

    @property
    def assessed(self) -> AssessedFit | None:
        """None for the empirical law."""
        return self.assessment.named(self.law)
