"""What a restarted scheduler needs to go on."""
