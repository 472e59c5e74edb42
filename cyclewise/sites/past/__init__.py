"""What a site has measured, paid and saved, in bounded space."""
