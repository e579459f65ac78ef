// A Gazebo Classic world plugin that flies the world's quadrotors in lock-step with one client.
//
// The client starts gzserver with a connected socket, whose number is in UAV_COLLECT_SOCKET. In native doubles,
// the plugin sends the time and a State for each quadrotor, waits for a number of physics steps and a Command
// for each, takes those steps, and repeats. The server ends when the socket closes, so it is never orphaned.
#include <sys/socket.h>

#include <cstdlib>
#include <gazebo/common/common.hh>
#include <iostream>
#include <string>
#include <vector>

#include "quadrotor.hpp"

namespace uav_collect {

class FleetPlugin : public gazebo::WorldPlugin {
 public:
  void Load(gazebo::physics::WorldPtr world, sdf::ElementPtr sdf) override {
    const char* socket = std::getenv("UAV_COLLECT_SOCKET");
    if (!socket) Fail("UAV_COLLECT_SOCKET is not set: start this world through gazebo_node");
    socket_ = std::atoi(socket);
    world_ = world;
    const Airframe airframe(sdf->GetElement("airframe"));
    for (auto entry = sdf->GetElement("quadrotor"); entry; entry = entry->GetNextElement("quadrotor")) {
      const auto name = entry->Get<std::string>();
      const auto model = world->ModelByName(name);
      if (!model) Fail("the world has no model " + name);
      fleet_.emplace_back(model, airframe);
    }
    commands_.resize(fleet_.size());
    connection_ = gazebo::event::Events::ConnectWorldUpdateBegin([this](const auto&) { Step(); });
  }

 private:
  [[noreturn]] static void Fail(const std::string& reason) {
    std::cerr << "uav_collect: " << reason << std::endl;
    std::_Exit(EXIT_FAILURE);
  }

  void Step() {
    const double step_s = world_->Physics()->GetMaxStepSize();
    // Gazebo has already moved its clock to the end of the step that is about to be taken.
    if (steps_left_ < 1) Exchange(world_->SimTime().Double() - step_s);
    --steps_left_;
    for (size_t n = 0; n < fleet_.size(); ++n) fleet_[n].Step(commands_[n], step_s, world_->Gravity());
  }

  void Exchange(double time_s) {
    std::vector<State> states;
    for (const auto& quadrotor : fleet_) states.push_back(quadrotor.Report());
    Transfer(send, &time_s, sizeof time_s);
    Transfer(send, states.data(), states.size() * sizeof(State));
    Transfer(recv, &steps_left_, sizeof steps_left_);
    Transfer(recv, commands_.data(), commands_.size() * sizeof(Command));
  }

  template <class Call>
  void Transfer(Call call, void* data, size_t size) const {
    for (char* next = static_cast<char*>(data); size > 0;) {
      const ssize_t moved = call(socket_, next, size, MSG_NOSIGNAL);
      if (moved < 0 && errno == EINTR) continue;
      if (moved <= 0) std::_Exit(EXIT_SUCCESS);
      next += moved;
      size -= moved;
    }
  }

  int socket_ = -1;
  double steps_left_ = 0;
  gazebo::physics::WorldPtr world_;
  gazebo::event::ConnectionPtr connection_;
  std::vector<Quadrotor> fleet_;
  std::vector<Command> commands_;
};

GZ_REGISTER_WORLD_PLUGIN(FleetPlugin)

}  // namespace uav_collect
