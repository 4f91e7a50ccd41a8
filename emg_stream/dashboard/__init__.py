"""The Qt dashboard."""
