"""Products: publishing, finding, fetching and withdrawing files."""
