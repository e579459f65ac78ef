# One sensor, as the scheduler sees it.

string id
float64 delivered_share  # 0 to 1
float64 energy_used_j
string unserved_reason   # empty unless the scheduler has given it up
float64 data_bits        # its size: as planned, until its true one is known
