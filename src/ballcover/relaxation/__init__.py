"""The LP over all balls, its pricing, and the bound that weights prove."""
