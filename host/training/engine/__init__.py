"""The method in plain float64, with no regard for bits. Training runs it, and tests the C by it.

The forecast takes one person's whole record at once. The learner takes one step of a whole cohort,
so the first axis of its arrays is the person.
"""
