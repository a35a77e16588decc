"""What an instrument can do, whoever made it. Drivers implement these, and roles use them."""
