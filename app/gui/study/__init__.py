"""Following a protocol in the console: enrolment, a session's steps, and the study as a whole."""
