"""Whether a winch can follow our tensions: seeded moves that leave the workspace, against stated targets."""
