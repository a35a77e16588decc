"""From YAML to a validated plan."""
