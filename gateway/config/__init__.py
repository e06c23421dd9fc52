"""From the files of a configuration directory to one immutable snapshot."""
