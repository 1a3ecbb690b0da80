"""The default method for the sum of diameters."""
