// One quadrotor in Gazebo Classic: a velocity controller, four lagging rotors of limited thrust, and drag.
// Commands mean what they mean to Harmonic's MulticopterVelocityControl.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <gazebo/physics/physics.hh>

namespace uav_collect {

using Vector = ignition::math::Vector3d;

// The fields of `Airframe` in uav_collect/ros/gazebo/airframe.py, which documents them.
struct Airframe {
  explicit Airframe(const sdf::ElementPtr& sdf)
      : arm(sdf->Get<double>("arm_m")),
        thrust_constant(sdf->Get<double>("thrust_constant")),
        moment_constant(sdf->Get<double>("moment_constant_m")),
        max_rotor_speed(sdf->Get<double>("max_rotor_speed_radps")),
        rotor_lag(sdf->Get<double>("rotor_lag_s")),
        rotor_drag(sdf->Get<double>("rotor_drag")),
        body_drag(sdf->Get<double>("body_drag")),
        velocity_gain(sdf->Get<Vector>("velocity_gain")),
        attitude_gain(sdf->Get<Vector>("attitude_gain")),
        rate_gain(sdf->Get<Vector>("rate_gain")),
        max_acceleration(sdf->Get<Vector>("max_acceleration_mps2")) {}

  double arm, thrust_constant, moment_constant, max_rotor_speed, rotor_lag, rotor_drag, body_drag;
  Vector velocity_gain, attitude_gain, rate_gain, max_acceleration;
};

// The two records on the wire: COMMAND and STATE in uav_collect/ros/gazebo/classic.py.
struct Command {
  double running;      // zero stops the rotors
  double velocity[3];  // m/s, body frame
  double yaw_rate;     // rad/s
};

struct State {
  double position[3];     // m, world frame
  double orientation[4];  // x, y, z, w
  double velocity[3];     // m/s, body frame
  double turn_rate[3];    // rad/s, body frame
};

class Quadrotor {
 public:
  Quadrotor(gazebo::physics::ModelPtr model, const Airframe& airframe)
      : model_(model), body_(model->GetLink("base_link")), airframe_(airframe) {}

  State Report() const {
    const auto pose = model_->WorldPose();
    const auto &p = pose.Pos(), v = body_->RelativeLinearVel(), w = body_->RelativeAngularVel();
    const auto& q = pose.Rot();
    return {{p.X(), p.Y(), p.Z()}, {q.X(), q.Y(), q.Z(), q.W()}, {v.X(), v.Y(), v.Z()}, {w.X(), w.Y(), w.Z()}};
  }

  // Applies the forces of one physics step.
  void Step(const Command& command, double step_s, const Vector& gravity) {
    const Thrusts wanted = command.running ? Control(command, gravity) : Thrusts{};
    const double response = 1 - std::exp(-step_s / airframe_.rotor_lag);
    const Vector velocity = body_->RelativeLinearVel();
    Vector force = -airframe_.body_drag * velocity.Length() * velocity, torque;
    for (size_t n = 0; n < kRotors.size(); ++n) {
      const double target = std::sqrt(std::max(wanted[n], 0.0) / airframe_.thrust_constant);
      double& speed = rotor_speeds_[n];
      speed += response * (std::min(target, airframe_.max_rotor_speed) - speed);
      const double thrust = airframe_.thrust_constant * speed * speed;
      const double drag = airframe_.rotor_drag * speed;
      force += Vector(-drag * velocity.X(), -drag * velocity.Y(), thrust);
      torque += thrust * Leverage(kRotors[n]);
    }
    body_->AddRelativeForce(force);
    body_->AddRelativeTorque(torque);
  }

 private:
  struct Rotor {
    double forward, left, spin;  // signs; positive spin is anticlockwise from above
  };
  static constexpr std::array<Rotor, 4> kRotors{{{1, -1, 1}, {-1, 1, 1}, {1, 1, -1}, {-1, -1, -1}}};
  using Thrusts = std::array<double, kRotors.size()>;

  // The body torque per newton of this rotor's thrust.
  Vector Leverage(const Rotor& rotor) const {
    return {rotor.left * airframe_.arm, -rotor.forward * airframe_.arm, -rotor.spin * airframe_.moment_constant};
  }

  // Leans the thrust axis towards the acceleration that closes the velocity error.
  Thrusts Control(const Command& command, const Vector& gravity) const {
    const auto attitude = body_->WorldPose().Rot();
    const double mass = body_->GetInertial()->Mass();
    const Vector wanted(command.velocity[0], command.velocity[1], command.velocity[2]);
    Vector acceleration = airframe_.velocity_gain * (attitude * wanted - body_->WorldLinearVel()) / mass;
    acceleration.Min(airframe_.max_acceleration);
    acceleration.Max(-airframe_.max_acceleration);

    const Vector lift = attitude.RotateVectorReverse(mass * (acceleration - gravity));
    const Vector torque = airframe_.attitude_gain * Vector::UnitZ.Cross(lift.Normalized()) +
                          airframe_.rate_gain * (Vector(0, 0, command.yaw_rate) - body_->RelativeAngularVel());
    Thrusts thrusts;
    for (size_t n = 0; n < kRotors.size(); ++n) {
      const Vector share = torque / Leverage(kRotors[n]);
      thrusts[n] = (lift.Z() + share.Sum()) / kRotors.size();
    }
    return thrusts;
  }

  gazebo::physics::ModelPtr model_;
  gazebo::physics::LinkPtr body_;
  Airframe airframe_;
  Thrusts rotor_speeds_{};  // rad/s
};

}  // namespace uav_collect
