"""How likely is ruin, when would it come, and how deep would it be?"""
