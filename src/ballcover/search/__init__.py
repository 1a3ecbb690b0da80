"""The searches behind `method="auto"`: one frame, and a folder for what each adds to it."""
