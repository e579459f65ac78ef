"""Plans and studies as pictures."""
