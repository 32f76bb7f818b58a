"""What a user says about a claims file before choosing a law, and the [claims] table after."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import Field

from ruinlab.data import ReadOptions, read_claims
from ruinlab.fitting import MOST_EXPONENTIALS, TAIL_SEVERITIES, Assessment, assess
from ruinlab.model import Hyperexponential
from ruinlab.model.value import NonNegative, Whole
from ruinlab.study.messages import as_study_error


class FitOptions(ReadOptions):
    """The keys of a [claims] table that do not depend on its law."""

    known_from: NonNegative | None = Field(
        None, description="The file holds claims only from this amount up; fits allow for that."
    )
    threshold: NonNegative | None = Field(
        None, description="Where the GPD starts, alone and as the spliced law's tail."
    )
    exponentials: Whole | None = Field(
        None,
        ge=1,
        le=MOST_EXPONENTIALS,
        description="How many exponentials the hyperexponential law mixes. Default: 3.",
    )

    @classmethod
    def among(cls, keys: Mapping[str, Any]) -> Self:
        """Those of these keys that are options. Raises a StudyError for a wrong value."""
        with as_study_error():
            return cls.model_validate({key: keys.get(key) for key in cls.model_fields})

    def assess(self, file: Path, law: str | None = None) -> Assessment:
        data = read_claims(file, self)
        return assess(data, self.known_from, self.threshold, self.exponentials, law)

    def claims_table(self, file: str, law: str) -> dict[str, Any]:
        """The law goes without its parameters, so that it follows the file as the file grows."""
        takes = {"threshold": law in TAIL_SEVERITIES, "exponentials": law == Hyperexponential.name}
        options = self.model_dump(exclude_none=True)
        kept = {key: value for key, value in options.items() if takes.get(key, True)}
        return {"law": law, "file": file, **kept}
