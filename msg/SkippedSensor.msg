# A sensor that cannot be served, and was taken out of the plan's scenario.

string id
string reason
