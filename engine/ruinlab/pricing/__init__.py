"""What to charge for a claim, a year or a layer."""
