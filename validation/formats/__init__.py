"""The FMU under FMPy and the MEX function under Octave, against Python."""
