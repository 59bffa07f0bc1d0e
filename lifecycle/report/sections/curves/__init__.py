"""What a report says about spawner-recruit curves."""
