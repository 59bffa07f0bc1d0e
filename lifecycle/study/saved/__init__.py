"""Saving and reloading fits and draws."""
