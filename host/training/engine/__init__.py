"""The method in plain float64, with no regard for bits. The C is tested against it.

Every array's first axis is the person, so a whole cohort takes each step at once.
"""
