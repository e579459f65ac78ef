"""Names, QoS and conversions of messages."""
