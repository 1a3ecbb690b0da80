"""Writing results to files. `outputs` says which extension makes what."""
