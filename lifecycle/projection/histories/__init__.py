"""What each kind of fit hands to a projection."""
