"""The Floquet modes, and the baths as those modes see them."""
