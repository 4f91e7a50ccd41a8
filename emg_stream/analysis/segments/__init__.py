"""When a muscle works: activity, repetitions and sets."""
