"""The SARs of many stocks in one model, against the conditions that their smolts met."""
