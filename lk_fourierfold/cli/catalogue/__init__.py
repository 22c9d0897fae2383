"""The command for a catalogue of targets."""
