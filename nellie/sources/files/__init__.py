"""Files as bytes: archives, formats and encodings."""
