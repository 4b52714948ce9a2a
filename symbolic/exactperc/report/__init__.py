"""Steps into LaTeX, Markdown and PDF; plots and sliders."""
