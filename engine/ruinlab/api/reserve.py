"""`ruinlab.reserve`."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from ruinlab.analysis.reserve import Basis, TriangleOptions, read_triangle, valued
from ruinlab.api.typed import Numbers, one_number, several_numbers, texts
from ruinlab.data.wording import option
from ruinlab.errors import RuinlabError
from ruinlab.exhibits.reserve import ReserveResult
from ruinlab.study.messages import problems

if TYPE_CHECKING:
    import pandas as pd


def reserve(
    file: "str | Path | pd.DataFrame",
    *,
    method: str = "chain_ladder",
    average: str = "volume",
    last: int | None = None,
    select: Mapping[Any, float] | str | Iterable[str] | None = None,
    tail: float | str = 1.0,
    variance_rule: str = "mack",
    premium: Numbers | None = None,
    loss_ratio: float | str | None = None,
    expense_ratio: float | str | None = None,
    recent: int | None = None,
    replicates: int | None = None,
    seed: int = 1,
    **reading: Any,
) -> ReserveResult:
    """Develops a triangle to ultimate losses, with their errors and the θ that they imply.

    Args:
        file: A triangle, wide or long, or a listing of payments: a path or a DataFrame.
        method: "chain_ladder", "expected_claims", "bornhuetter_ferguson" or "cape_cod".
        average: "volume" or "simple".
        last: Average only each step's latest links, this many.
        select: Factors in place of the averages, by the age that each starts from: {12: 2.5}.
        tail: A factor such as 1.05, or the curve to fit: "exponential" or "inverse_power".
        variance_rule: "mack" or "log_linear", for the variance of a step with one link.
        premium: One for all origins, or one each, oldest first, in place of the file's.
        loss_ratio: The expected loss ratio, as 0.7 or "70%".
        expense_ratio: Expenses over premium, which turns the loss ratio into θ.
        recent: Take the loss ratio and θ over the latest origins, this many.
        replicates: Of the bootstrap: usually 10,000; 0 for none.
        seed: The bootstrap's seed.
        **reading: The command's flags on how to read the file, such as `values="incremental"`,
            `layout`, `column`, `where={"line": "Motor"}` or `period="quarter"`.

    Returns:
        A result with `to_dict()`, the command's JSON, and `tables`: "triangle", "increments",
        "factors", "completed", "reserves", "control_totals", and where they exist "methods" and
        "quantiles".

    Raises:
        RuinlabError: The triangle or an argument cannot be used. The message names the cell or
            the argument.

    Example:
        >>> import pandas as pd
        >>> import ruinlab
        >>> paid = pd.DataFrame({
        ...     "year": [2020, 2021, 2022, 2023],
        ...     "12": [100, 100, 200, 160],
        ...     "24": [200, 300, 500, None],
        ...     "36": [300, 400, None, None],
        ...     "48": [330, None, None, None],
        ... })
        >>> round(ruinlab.reserve(paid).to_dict()["reserve"])
        766
    """
    typed = {key: value for key, value in locals().items() if key in Basis.model_fields}
    typed["select"] = _selected(select)
    typed["premium"] = [
        x for _, x in several_numbers(() if premium is None else premium, "premium")
    ]
    for key in ("loss_ratio", "expense_ratio"):
        typed[key] = None if typed[key] is None else one_number(typed[key], key)
    if not (isinstance(tail, str) and tail[:1].isalpha()):
        typed["tail"] = one_number(tail, "tail")
    try:
        return ReserveResult(valued(read_triangle(file, TriangleOptions(**reading)), typed))
    except ValidationError as error:
        key, problem = problems(error)[0].split(": ", 1)
        raise RuinlabError(f"{option(key.partition('.')[0])}: {problem}.") from None


def _selected(given: Mapping[Any, float] | str | Iterable[str] | None) -> dict[str, float]:
    if not isinstance(given, Mapping):
        if not all("=" in text for text in texts(given)):
            raise RuinlabError(f"{option('select')}: write AGE=FACTOR, such as 1=2.5.")
        given = dict(text.split("=", 1) for text in texts(given))
    return {str(age).strip(): one_number(factor, "select") for age, factor in given.items()}
