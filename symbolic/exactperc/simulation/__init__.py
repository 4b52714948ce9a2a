"""Generate networks, run processes on them, and compare with the theory."""
