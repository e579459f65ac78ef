# Byte ranges of one sensor's files that one UAV holds, so that no other fetches them. Entries only add to earlier ones.
# A message with no entries asks the other UAVs for theirs.

string mission_id
string uav
string sensor
string[] paths     # percent-encoded, under the sensor's address
string[] versions  # tells a file from one that replaced it
string[] stamps    # the file's size and validators when the range was read
uint64[] starts    # bytes
uint64[] ends
string[] heads     # digest of the first bytes from each start
string[] tails     # digest of the last bytes before each end; by these two a grown file is recognised
