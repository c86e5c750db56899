"""Sample size, and the exact distribution under play-the-winner."""
