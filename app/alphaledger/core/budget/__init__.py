"""What the procedures are built from: conflicts, spending sequences, and pots of wealth."""
