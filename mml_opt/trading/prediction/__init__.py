"""Beliefs about the next round, predicted from the rounds before it."""
