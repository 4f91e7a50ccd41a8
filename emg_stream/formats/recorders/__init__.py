"""Files with a fixed layout that recording programs write, one module each."""
