"""What a reading tells its user: what it understood, and what it doubts."""
