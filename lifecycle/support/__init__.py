"""What every part needs, with no biology in it."""
