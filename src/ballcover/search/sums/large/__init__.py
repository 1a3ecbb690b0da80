"""Large problems: an LP that grows beside a series of coolings, whatever the space."""
