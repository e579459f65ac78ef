# Who transmits when. No slot is touched by two transmissions to the same UAV.

string plan_id
float64 slot_s
Transmission[] transmissions
