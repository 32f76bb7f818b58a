"""The largest study that is accepted. They keep a worker under 500 MB and every count exact."""

STUDY_BYTES = 1_000_000
AXIS_VALUES = 2_000
TIME_STEPS = 1_000
CELLS = 50_000
"""θ × u, in one scenario."""
CUBE = 10_000_000
"""θ × u × (times + deficit bins), over all scenarios."""
LINE_CELLS = 500_000
"""θ × u × lines, over all scenarios."""
SCENARIOS = 200
TREATIES = 20
"""Of one line."""
LINES = 50
COMPANY_HORIZON = 200
"""Years, where ruin is also looked for at each month end."""
LOADING = 1_000_000
CAPITAL = 1e100
HORIZON = 100_000
PATHS = 1_000_000_000
CLAIMS_A_PATH = 100_000_000
CLAIMS_A_RUN = 10**13
RETURN_STEPS_A_PATH = 200_000
LOG_GROWTH = 200
"""(|interest| + volatility²/2) × horizon: past this, discounting overflows."""
MEAN_CLAIM = (1e-30, 1e30)
