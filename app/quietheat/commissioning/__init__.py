"""What `init` and `assess` know, apart from any terminal."""
