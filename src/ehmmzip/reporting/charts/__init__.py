"""What is drawn with matplotlib: the charts of the page, and the figure for print."""
