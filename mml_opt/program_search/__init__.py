"""The ways to search a formulation. None of them knows which library states it."""
