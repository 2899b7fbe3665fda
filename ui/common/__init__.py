"""What all of the QGIS side shares: version differences, wording, styles, and the files of a dataset."""
