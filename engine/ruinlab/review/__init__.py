"""The risk review: where a run stands, what moved since another, why, and what if."""
