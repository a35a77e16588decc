"""What steps talk to. Every level passes the safety gate on its way to a driver."""
