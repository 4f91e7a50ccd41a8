"""Analysis as a pure function of the samples and their indices: no clock, thread or socket."""
