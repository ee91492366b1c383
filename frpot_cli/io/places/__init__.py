"""Where cells lie, and the regions and fields that a config names on them."""
