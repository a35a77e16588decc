"""From a driver to its instrument: messages, bytes, adapters, and their transcripts."""
