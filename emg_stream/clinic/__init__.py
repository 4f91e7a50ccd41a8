"""The work of a clinic, such as tasks and their scores. Nothing here imports Qt."""
