"""What every driver must do, tried on its twin. docs/conformance.md lists the checks."""
