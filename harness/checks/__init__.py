"""What is watched during a run, and the verdict on it."""
