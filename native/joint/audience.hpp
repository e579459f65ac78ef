// The links on the air in one pattern, laid out so that vector instructions can value them all at once under
// one more sender. With a large fleet, pattern search does little else. Only for Shannon's rate with no gate.
#pragma once
#include <vector>

namespace uav_collect::joint {

class Audience {
public:
    struct Link {
        double signal = 0;      // its SNR, with the margin
        double per_nat = 0;     // what a second is worth, for each nat of rate
        double cap = 0;         // on the rate
        double least_sinr = 0;  // under which it is forbidden
        double cost = 0;        // of a second
    };

    // `uavs` is a multiple of 8. All are then silent.
    void reset(int uavs);
    void set(int uav, const Link &link);
    // Both arrays are (uavs,), and their sum is the noise. Each link that is then forbidden counts
    // `forbidden`.
    double value(const double *noises, const double *extra, double forbidden) const;

private:
    std::vector<float> signals_, per_nats_, caps_, least_sinrs_, costs_;
};

}  // namespace uav_collect::joint
