"""`ruinlab growth`: the retention under which wealth compounds fastest, and what cover does."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from ruinlab.cli.options import AsJson, StudyFile
from ruinlab.cli.output import print_json, print_notes, print_table

if TYPE_CHECKING:
    from ruinlab.analysis.growth import Growth

_SETTINGS = ("wealth", "income", "years", "loading", "retention_per", "floor")
_RATES = ("time_average", "time_average_of_survivors", "ensemble_average", "ruin_probability")


def growth(study: StudyFile, as_json: AsJson = False) -> None:
    """The retention that makes wealth grow fastest, and insured against uninsured wealth.

    The study's [growth] table describes the buyer of cover.
    """
    from ruinlab.analysis.growth import study_growth
    from ruinlab.analysis.growth.buyer import rests_on_position
    from ruinlab.study import resolve_file

    resolved = resolve_file(study)
    found = study_growth(resolved)
    about_study = resolved.notes if rests_on_position(resolved) else resolved.model_notes
    notes = [*about_study, *found.notes]
    if as_json:
        nulls = "A retention of null means that no cover is worth its price."
        print_json(_document(found) | {"notes": [*notes, nulls]})
    else:
        _print_tables(found)
    print_notes(notes)


def _document(found: "Growth") -> dict[str, Any]:
    from ruinlab.analysis.growth import LEVELS

    buyer = found.buyer
    strategies = {
        name: {
            **{key: getattr(fared, key)._asdict() for key in _RATES},
            "mean_wealth": fared.mean,
            "wealth_quantiles": dict(zip(LEVELS, fared.quantiles, strict=True)),
            "ruined": fared.ruined,
        }
        for name, fared in found.fortunes.items()
    }
    return {
        **{key: getattr(buyer, key) for key in _SETTINGS},
        "losses": "fractions" if buyer.fractions else "amounts",
        "one_year": {"best": asdict(found.best), "uninsured": asdict(found.uninsured)},
        "wealths": buyer.wealths,
        "loadings": buyer.loadings,
        "retentions": found.retentions,
        "policy": found.policy_table,
        "policy_growth": found.policy.growth,
        "paths": found.paths,
        "strategies": strategies,
    }


def _print_tables(found: "Growth") -> None:
    from ruinlab.analysis.growth.wording import FORTUNE_HEADER, fortune_rows, headline
    from ruinlab.formatting import number, percent, years

    buyer = found.buyer

    def cells(retentions: Any) -> list[str]:
        return [found.retention_text(retention) for retention in retentions]

    print(headline(found), end="\n\n")
    wealths = [number(wealth) for wealth in buyer.wealths]
    print_table(
        "The best retention over one year, by loading and wealth",
        ["Loading", *wealths],
        [
            [percent(x), *cells(row)]
            for x, row in zip(buyer.loadings, found.retentions, strict=True)
        ],
    )
    print_table(
        f"The policy over {years(buyer.years)}, by year and wealth",
        ["Year", *wealths],
        [[str(year), *cells(row)] for year, row in enumerate(found.policy_table, 1)],
    )
    title = f"{found.paths:,} histories on the same losses; growth is a year, with 95% intervals"
    print_table(title, FORTUNE_HEADER, fortune_rows(found))
