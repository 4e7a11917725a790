"""Results as files, pictures, reports and annotated graphs."""
