"""What every room needs: errors, limits, symbols, exact values, files and typesetting."""
