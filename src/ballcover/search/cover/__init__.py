"""Set cover, which both k-centre and the count of balls come down to."""
