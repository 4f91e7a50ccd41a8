"""The types that every layer shares: streams, results, settings, units and errors."""
