"""The Protocol page, where a protocol is written, checked and rehearsed."""
