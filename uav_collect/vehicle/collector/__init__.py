"""Fetches sensors' files over HTTP into a store: in scheduled slots, or whenever the sensors answer."""
