"""The least largest radius: a bisection over set covers on a working set of points."""
