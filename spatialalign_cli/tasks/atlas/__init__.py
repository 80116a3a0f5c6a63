"""The whole method: from counts to collections, an alignment, rates that are safe to publish, and their maps."""
