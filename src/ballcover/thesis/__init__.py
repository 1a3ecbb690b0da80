"""The bi-point approximation of Jamshidian's thesis (2022), a file per step.

`search.py` is Algorithm 1, and docs/thesis.md maps the other files to the thesis's sections.
Throughout, a ball costs radius ** exponent, and `price` is the thesis's λ.
"""
