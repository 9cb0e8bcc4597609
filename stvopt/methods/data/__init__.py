"""Reading, describing, fitting, converting and exporting instances."""
