"""The bi-point approximation of Jamshidian's thesis (2022), a file per step.

docs/thesis.md maps the files to the thesis's sections. Throughout, a table has a row per site and
a column per point, and a ball costs radius ** exponent.
"""
