"""WAV and FLAC files, read and written a block at a time."""
