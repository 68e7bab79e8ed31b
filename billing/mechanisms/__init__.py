"""One package for each kind of charge: its arithmetic, its reads, its working and its sheet."""
