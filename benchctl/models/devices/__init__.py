"""The devices that a recipe can name. Each module lists its own in ``PRESETS``."""
