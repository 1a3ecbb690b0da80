"""Large problems that no k-d tree serves: matrices, graphs and high dimensions."""
