"""Bytes or a DataFrame in, checked columns out."""
