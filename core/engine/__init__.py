"""The input log in, frames out, with no clock, thread or I/O."""
