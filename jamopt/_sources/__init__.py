"""A source in, arrays out: file formats, axes and pooling."""
