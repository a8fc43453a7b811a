"""The HTML report: figures as Vega-Lite charts, drawn in the page or saved as pictures."""
