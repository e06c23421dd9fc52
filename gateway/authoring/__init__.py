"""Tools for those who write a configuration. None of them needs a running gateway."""
