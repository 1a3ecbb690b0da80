"""The report as one HTML file.

`document` fills page.html with the words, and embeds the `payload` that the scripts draw.
"""
