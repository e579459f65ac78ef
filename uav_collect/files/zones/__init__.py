"""No-fly zones and fences, as authorities and ground stations save them."""
