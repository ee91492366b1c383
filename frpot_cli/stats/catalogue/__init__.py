"""Which events a catalogue holds, when they happen, and the levels that they reach."""
