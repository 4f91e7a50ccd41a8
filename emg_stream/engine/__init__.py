"""Threads, queues, lifecycle and health."""
