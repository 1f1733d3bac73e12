"""The recursions and closed forms of Kasberger and Woodward, to be read beside their paper."""
