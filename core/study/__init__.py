"""A study that follows a protocol: its checks, its subjects and their sessions."""
