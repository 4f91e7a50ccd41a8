"""Trigno Centro, Lite and Base, through Delsys's own .NET library."""
