"""zeroconf: `advertiser` announces this door, and `finder` lists all that announce themselves."""
