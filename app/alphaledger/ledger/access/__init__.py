"""Who is calling: tokens, signed-in people, their rights, and a log of changes to access."""
