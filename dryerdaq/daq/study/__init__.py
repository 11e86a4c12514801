"""`study`: many runs in, and their comparison out. `analysis.study` does the comparing.

in     table (a study table), labels, sources (each run, read late), gather
out    tables (the results as rows), then text, document (HTML), methods and folder
"""
