"""What every room needs: errors, limits, files and progress."""
