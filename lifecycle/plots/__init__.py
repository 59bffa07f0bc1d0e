"""Results in, matplotlib figures out: for a notebook and a report alike."""
