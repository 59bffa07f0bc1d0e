"""What a report says about projections."""
