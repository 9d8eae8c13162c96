"""Weather, prices and the street's noise, from providers and from the site file."""
