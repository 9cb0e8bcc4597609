"""What is asked of an instance: the table of objectives, and what each problem requires."""
