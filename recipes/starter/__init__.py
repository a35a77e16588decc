"""What ``benchctl init`` writes."""
