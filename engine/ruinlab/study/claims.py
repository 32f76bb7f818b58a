"""From the [claims] table to a law: reads the file, and fits what the study leaves open."""

from dataclasses import dataclass
from pathlib import Path

from ruinlab.data import ClaimsFile, read_claims
from ruinlab.errors import StudyError
from ruinlab.model import ClaimLaw, Empirical, Listing
from ruinlab.study.claims_table import ClaimsTable


@dataclass(frozen=True)
class ResolvedClaims:
    table: ClaimsTable
    """With any fitted parameters written in, so that it gives this law again without a fit."""
    law: ClaimLaw
    data: ClaimsFile | None = None
    listing: Listing | None = None
    notes: tuple[str, ...] = ()

    @property
    def rate(self) -> float | None:
        """The file's claims a year, where it tells how long it covers."""
        if self.data is None or not self.data.duration:
            return None
        return self.data.amounts.size / self.data.duration


def read_table_file(table: ClaimsTable) -> ClaimsFile | None:
    """The claims that the table's law describes."""
    if table.file is None:
        return None
    if not Path(table.file).is_file():
        raise StudyError(
            f"claims.file: there is no file {table.file}. Its path is relative to the study file."
        )
    data = read_claims(Path(table.file), table.read_options)
    return data.at_least(table.known_from) if table.known_from else data


def resolve_claims(table: ClaimsTable, data: ClaimsFile | None) -> ResolvedClaims:
    notes = () if data is None else tuple(data.notes)
    if table.law == "empirical":
        assert data is not None
        listing = None
        if data.sums_insured is not None or data.events is not None:
            listing = Listing.of(data.amounts, data.sums_insured, data.events)
        return ResolvedClaims(table, Empirical(values=data.amounts), data, listing, notes)
    law = table.given_law
    if law is None:
        raise StudyError(f'claims.law: give the parameters of "{table.law}".')
    return ResolvedClaims(table, law.known_from(table.known_from or 0.0), data, None, notes)
