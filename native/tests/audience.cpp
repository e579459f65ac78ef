#include "joint/audience.hpp"

#include <cmath>

#include "common/random.hpp"
#include "tests/testing.hpp"

using namespace uav_collect;
using joint::Audience;

TEST(an_audience_is_worth_the_sum_of_its_capped_shannon_rates) {
    constexpr int kUavs = 16;
    Random random(1);
    for (double signal : {1e-7, 1e-2, 1.0, 50.0, 1e9}) {
        Audience audience;
        audience.reset(kUavs);
        std::vector<double> noises(kUavs, 1), extra(kUavs, 0);
        double expected = 0;
        for (int uav = 0; uav < kUavs - 3; ++uav) {
            noises[uav] += random.uniform();
            extra[uav] = random.uniform();
            const Audience::Link link{signal * (0.5 + random.uniform()), 1.0 + uav, 3.0 + uav, 0, 1e-9};
            audience.set(uav, link);
            const double nats = std::log1p(link.signal / (noises[uav] + extra[uav]));
            expected += link.per_nat * std::min(nats, link.cap) - link.cost;
        }
        CHECK_NEAR(audience.value(noises.data(), extra.data(), -1e30) / expected, 1, 1e-5);
        audience.set(kUavs - 1, {2, 1, 1, 3, 0});
        CHECK(audience.value(noises.data(), extra.data(), -1e30) < -1e29);
    }
}
