"""What would a shock do to the position?"""
