"""The four methods. Each reserves the undeveloped share of the ultimate that it expects.

They differ only in that expectation: the latest amount grossed up (chain ladder), the premium times
a loss ratio that is given (Bornhuetter–Ferguson) or estimated (Cape Cod). The expected claims
method takes the given expectation as the ultimate itself.
"""

import numpy as np

from ruinlab.data import Triangle


def lacking(method: str, premiums: np.ndarray | None, loss_ratio: float | None) -> list[str]:
    """The options that this method needs and does not have."""
    needs = {
        "premium": method != "chain_ladder" and premiums is None,
        "loss_ratio": method in ("expected_claims", "bornhuetter_ferguson") and loss_ratio is None,
    }
    return [key for key, is_lacking in needs.items() if is_lacking]


def cape_cod_ratio(latest: np.ndarray, developed: np.ndarray, premiums: np.ndarray) -> np.ndarray:
    """Σ latest / Σ (premium × developed share), along the last axis (Stanard and Bühlmann)."""
    return latest.sum(axis=-1, keepdims=True) / (premiums * developed).sum(axis=-1, keepdims=True)


def expected_ultimates(
    method: str,
    latest: np.ndarray,
    developed: np.ndarray,
    premiums: np.ndarray | None,
    loss_ratio: float | None,
) -> np.ndarray:
    """By origin along the last axis. `developed` is 1 over each origin's factor to ultimate."""
    if method == "chain_ladder" or premiums is None:
        return latest / developed
    if method == "cape_cod" or loss_ratio is None:
        return premiums * cape_cod_ratio(latest, developed, premiums)
    return premiums * loss_ratio


def project(
    method: str, triangle: Triangle, shares: np.ndarray, expected: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The ultimates and the completed triangle, from the share developed by each age."""
    latest, developed = triangle.latest, shares[triangle.latest_ages]
    if method == "expected_claims":
        ultimates = expected
        # Its reserve follows no pattern of its own, so it is spread over the future as others are.
        expected = (ultimates - latest) / np.where(developed == 1, np.inf, 1 - developed)
    else:
        ultimates = latest + expected * (1 - developed)
    projected = latest[:, None] + expected[:, None] * (shares - developed[:, None])
    return ultimates, np.where(triangle.future, projected, triangle.cumulative)
