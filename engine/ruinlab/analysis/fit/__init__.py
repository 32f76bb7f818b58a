"""Which severity and frequency do the claims follow, and what does the choice do to ruin?"""
