"""Writing layers to files: what each format can hold, and replacing earlier files all together or not at all."""
