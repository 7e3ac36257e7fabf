"""Which sources belong together, and which data sets of a catalogue would join them."""
